"""What the benchmarks share. Each ``bench_*.py`` is a script that prints a line a figure."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor


def report(what, value, unit=""):
    print(f"{what}: {value:.4g} {unit}".rstrip(), flush=True)


def seconds(job, rounds=3):
    """The shortest wall time of a few runs, which leaves out compiling."""
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def in_own_process(function, *arguments):
    """Run a module-level function in a fresh process: its result, and the peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak_memory, function, *arguments).result()


def _with_peak_memory(function, *arguments):
    result = function(*arguments)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
