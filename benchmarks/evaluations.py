"""Evaluations a second: the compiled M-NSGA-II against pymoo's NSGA-II on the same decoder.

Both use one thread, the same population size and the same first population. pymoo scores each
generation in one call to the compiled decoder, and is timed with its search for duplicates on (its
default) and off; the ratio is to the faster of the two. Times are CPU times.
"""

import argparse
import os
import time

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"


def compiled_rate(instance, generations):
    from dlrp.heuristic import search
    from dlrp.instances.runtime.budget import Budget

    began = time.process_time()
    outcome = search(
        instance, algorithm="paper", generations=generations, threads=1, budget=Budget()
    )
    return outcome.evaluations / (time.process_time() - began)


def pymoo_rate(instance, generations, drop_duplicates):
    import numpy as np
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    from dlrp.heuristic.random_keys.encoding import new_decoder, new_workspace, score_rows
    from dlrp.heuristic.random_keys.seeding import first_keys
    from dlrp.heuristic.random_keys.variation import Settings
    from dlrp.heuristic.tours import to_problem
    from dlrp.instances.network import compile_network
    from dlrp.instances.runtime.budget import Budget

    decoder = new_decoder(to_problem(instance, compile_network(instance)))
    first, workspace = first_keys(decoder, Settings(), [], Budget()), new_workspace(decoder.problem)

    class Keys(Problem):
        def _evaluate(self, keys, out, *args, **kwargs):
            objectives, violation = np.empty((len(keys), 2)), np.empty(len(keys))
            score_rows(decoder, np.ascontiguousarray(keys), objectives, violation, workspace)
            out["F"], out["G"] = objectives, violation

    began = time.process_time()
    result = minimize(
        Keys(n_var=first.shape[1], n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0),
        NSGA2(pop_size=len(first), sampling=first, eliminate_duplicates=drop_duplicates),
        ("n_gen", generations + 1),
        seed=0,
    )
    return result.algorithm.evaluator.n_eval / (time.process_time() - began)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30, 80])
    parser.add_argument("--generations", type=int, default=150)
    parser.add_argument("--seed", type=int, default=1, help="of the generated instances")
    arguments = parser.parse_args()

    from dlrp import generate

    compiled_rate(generate(5), 1)  # compile and import before any timing
    pymoo_rate(generate(5), 1, True)
    print("| Sites | dlrp | pymoo | pymoo, duplicates kept | Ratio |")
    print("|---:|---:|---:|---:|---:|")
    for sites in arguments.sizes:
        instance = generate(sites, seed=arguments.seed)
        ours = compiled_rate(instance, arguments.generations)
        theirs = [pymoo_rate(instance, arguments.generations, drop) for drop in (True, False)]
        rates = " | ".join(f"{rate:,.0f}" for rate in (ours, *theirs))
        print(f"| {sites} | {rates} | {ours / max(theirs):.1f}× |", flush=True)


if __name__ == "__main__":
    main()
