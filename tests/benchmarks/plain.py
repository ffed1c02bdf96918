"""Selection against the plain models on SciPy's HiGHS, in processor seconds. Times include building the model."""

import time
from statistics import geometric_mean

import numpy as np

from dars_tasks.selection.planner import solve
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import make_problem
from tests.selection.plain_model import assert_agrees, plain_optimum, plain_optimum_within_risk, sparse_case

from .measuring import faster, row
from .solving import mined, priced

SECONDS = 30
# The thresholds of the searches were not chosen on these.
SEEDS = range(2000, 2040)
AGAINST = "The plain model"


def random_links(data=None, seeds=SEEDS, seconds=SECONDS):
    """A case that neither proves has no ratio. Where only one does, the other counts with the time that it took."""
    settings = SelectionSettings(time_limit=seconds)
    _load_solvers()
    ratios = []
    for seed in seeds:
        problem, tier = sparse_case(seed)
        work = f"Seed {seed}: {len(problem.catalog)} requirements, {np.count_nonzero(problem.influence):,} links"
        ours, plan = _timed(solve, problem, tier, "dars", settings)
        baseline, (value, is_proven) = _timed(plain_optimum, problem, tier, seconds)
        if plan.status == "feasible" and not is_proven:
            yield row(work, AGAINST, baseline, ours, f"neither proved; value {plan.objective / value - 1:+.2%}")
            continue
        ratios.append(baseline / ours)
        yield faster(work, AGAINST, baseline, ours, _note(plan, value, is_proven))
    yield _summary("Random sparse links", ratios)


def risk(data, seconds=SECONDS):
    """The most bought requirements, under a 50% cap and a share of the risk that the best plan has without a limit."""
    _load_solvers()
    ratios = []
    for name, count in (("retail", 24), ("jupyter", 32), ("msweb", 44)):
        whole = mined(data / name)
        kept = np.argsort(-whole.probability, kind="stable")[:count]
        covariance = whole.covariance[np.ix_(kept, kept)]
        problem = make_problem(whole.catalog.value[kept], probability=whole.probability[kept], covariance=covariance)
        tier = priced(problem, 50)
        paid = solve(problem, tier, "sbk", SelectionSettings()).score.selected * problem.catalog.value
        for share in (0.25, 0.5, 0.75):
            limit = share * paid @ covariance @ paid
            ours, plan = _timed(solve, problem, tier, "sbk", SelectionSettings(risk_limit=limit, time_limit=seconds))
            baseline, (value, is_proven) = _timed(plain_optimum_within_risk, problem, tier, limit, seconds)
            ratios.append(baseline / ours)
            work = f"`{name}`, {count} requirements, {share:.0%} of the risk"
            yield faster(work, AGAINST, baseline, ours, _note(plan, value, is_proven))
    yield _summary("Risk limits", ratios)


def _note(plan, value, is_proven):
    """Check that the two agree, and say if one has no proof."""
    if plan.status == "feasible":
        return ", or less: DARS proved nothing"
    assert_agrees(plan, value, is_proven)
    if not is_proven:
        return ", or more: the baseline proved nothing"
    return ""


def _summary(work, ratios):
    result = f"{geometric_mean(ratios):.1f} times faster, and at least {min(ratios):.2f}"
    return row(f"{work}, geometric mean of {len(ratios)}", AGAINST, None, None, result)


def _load_solvers():
    problem, tier = sparse_case(0, sizes=(60, 60))
    solve(problem, tier, "dars", SelectionSettings())
    plain_optimum(problem, tier, SECONDS)


def _timed(work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    return time.process_time() - start, result
