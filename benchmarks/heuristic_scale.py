"""The time of an annealing step as instances grow, and one run on 1,000 sites."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from common import header, peak_megabytes, row
from heuristic_runs import compile_first, timed_run

from dlrp import generate, read

GENERATIONS = 10


def scale(options):
    header("sites", "microseconds an annealing step", "times that of 100 sites")
    seed, times = options.seeds[0], []
    for sites in (100, 200, 500, 1000):
        instance = generate(sites, seed=1)
        first, longer = (
            timed_run(instance, None, generations=count, seed=seed, threads=options.threads)
            for count in (1, 1 + GENERATIONS)
        )
        times.append(1e6 * (longer.seconds - first.seconds) / (longer.steps - first.steps))
        row(sites, f"{times[-1]:.1f}", f"{times[-1] / times[0]:.1f}")
    path, seconds = options.data / "reference" / "epn-1000-1.json", options.seconds or 60
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        run, megabytes = fresh.submit(_measured_run, path, seconds, seed, options.threads).result()
    print(
        f"\nepn-1000-1: {len(run.pairs)} points after {run.seconds:.1f} s and "
        f"{run.generations} generations, with a peak of {megabytes:.0f} MB."
    )


def _measured_run(path, seconds, seed, threads):
    compile_first()
    run = timed_run(read(path), seconds, seed=seed, threads=threads)
    return run, peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))
