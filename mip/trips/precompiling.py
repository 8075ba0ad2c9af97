"""Small proofs that make numba compile the solver's kernels, or load them."""

from dataclasses import replace

from dlrp.instances.generator import generate
from dlrp.instances.runtime.budget import Budget
from dlrp.mip.trips.parameters import DEFAULTS
from dlrp.mip.trips.solving import prove


def precompile(whole: bool) -> None:
    """Those that most proofs call, or with ``whole`` every one.

    Those of the dense simplex come late, so that another process has time to supply them.
    """
    instance = generate(16, seed=1)  # large enough to need cuts and a pool
    for parameters in (replace(DEFAULTS, dense_sites=0, dense_pool_sites=0), DEFAULTS):
        prove(instance, threads=1, budget=Budget(3), parameters=parameters)
    if whole:
        large = replace(DEFAULTS, summed_sites=0, long_trip=0, few_jobs=0)
        for shape in ("stocks", "shifts", "cold"):
            prove(generate(10, seed=1, shape=shape), threads=1, parameters=large)
        labelling = replace(DEFAULTS, few_paths=0, enumeration_gap=0, instant_steps=0)
        prove(instance, threads=1, budget=Budget(3), parameters=labelling)  # for forgetful cuts
        prove(generate(4, shape="orders"), time_measure="waiting", threads=1)
