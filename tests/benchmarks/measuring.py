"""What the benchmarks share."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import median

from dars_tasks.runs.dry_run import check_project
from dars_tasks.settings.loading import load_project


def row(work, against, baseline, ours, result):
    seconds = ("" if figure is None else f"{figure:.3g}" for figure in (baseline, ours))
    return f"| {' | '.join([work, against, *seconds, result])} |"


def met(is_met):
    """Say whether a target is met."""
    if is_met:
        return "met"
    return "MISSED"


def faster(work, against, baseline, ours, note=""):
    return row(work, against, baseline, ours, f"{baseline / ours:,.1f} times faster{note}")


def as_long(work, against, baseline, ours, note=""):
    return row(work, against, baseline, ours, f"{ours / baseline:.2f} times as long{note}")


def timed(work, *arguments, repeats=1):
    """The median of the seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work(*arguments)
        seconds.append(time.perf_counter() - start)
    return median(seconds), result


def alone(work, *arguments):
    """Call it in a process of its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def read_project(folder):
    """Its settings and validated inputs."""
    project = load_project(folder)
    return project.settings, check_project(project, None, False).inputs
