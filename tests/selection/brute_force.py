"""Small random problems, and their answers by trying every selection. Shares no logic with the product."""

from dataclasses import replace
from itertools import product
from string import ascii_lowercase
from typing import get_args

import numpy as np

from dars_tasks.domain.catalog import Bundle, Catalog, Rule, RuleKind
from dars_tasks.domain.plan import Problem, Tier

METHODS = ("dars", "sbk", "pcbk", "bk", "increase_decrease")
RULE_KINDS = get_args(RuleKind)
# Some tests count how often their seeds reach a branch, so the kinds that are drawn unasked stay the same.
_DRAWN_KINDS = [kind for kind in RULE_KINDS if kind != "consists_of"]


def make_problem(value, *, cost=None, probability=None, influence=None, rules=(), bundles=(), covariance=None):
    """Make a problem from plain lists. Requirements are named a, b, c and so on, or r1, r2 if there are too many."""
    size = len(value)
    ids = tuple(ascii_lowercase[:size])
    if size > len(ascii_lowercase):
        ids = tuple(f"r{i + 1}" for i in range(size))
    if cost is None:
        cost = np.full(size, np.nan)
    if probability is None:
        probability = np.ones(size)
    if influence is None:
        influence = np.zeros((size, size))
    value, cost, probability, influence = (np.array(x, dtype=float) for x in (value, cost, probability, influence))
    catalog = Catalog(ids, ids, value, cost, np.full(size, np.nan), tuple(rules), tuple(bundles))
    return Problem(catalog, probability, influence, covariance)


def random_rule(random, size, kind=None, line=None):
    """Draw a rule on two or three requirements. Most rules of the kinds `always` and `never` name only one."""
    kind = kind or random.choice([*_DRAWN_KINDS, "requires", "requires", "requires"])
    first, *others = random.choice(size, random.integers(2, 4), replace=False).tolist()
    if kind in ("always", "never") and random.random() < 0.7:
        others = []
    return Rule(str(kind), first, tuple(others), line)


def random_problem(random, size=9, rules=2, kind=None):
    """Draw a problem with influences, rules and bundles.

    Half have few distinct strengths, closed under chaining, so that requirements share condition sets.
    """
    influence = random.uniform(-0.6, 1, (size, size)) * (random.random((size, size)) < random.uniform(0.15, 0.9))
    if random.random() < 0.5:
        chained = np.maximum(influence.round(1), 0) * (random.random((size, size)) < 0.5)
        for middle in range(size):
            chained = np.maximum(chained, np.minimum.outer(chained[:, middle], chained[middle]))
        influence = np.where(influence < -0.4, influence.round(1), chained)
    np.fill_diagonal(influence, 0)
    value = random.integers(0, 10, size).astype(float)
    if random.random() >= 0.7:
        value *= random.uniform(0.5, 1.5, size)
    groups = [random.choice(size, random.integers(1, 5), replace=False) for _ in range(3)]
    purchases = random.random((30, size)) < random.random(size)
    return make_problem(
        value,
        cost=random.integers(0, 10, size),
        probability=purchases.mean(axis=0),
        influence=influence,
        rules=[random_rule(random, size, kind, line + 2) for line in range(rules)],
        bundles=[Bundle(tuple(group.tolist()), value[group].sum() * random.uniform(0.3, 1.7)) for group in groups],
        covariance=np.cov(purchases.T, bias=True),
    )


def with_prerequisites(random, problem, count):
    """Replace the problem's rules by up to `count` random ones of the kind `requires`."""
    pairs = random.integers(len(problem.catalog), size=(count, 2)).tolist()
    rules = tuple(Rule("requires", first, (second,)) for first, second in pairs if first != second)
    return replace(problem, catalog=replace(problem.catalog, rules=rules))


def random_tier(random, problem, name="tier"):
    """Draw a tier with a price, a budget, both or neither, and sometimes an include or an exclude."""
    size = len(problem.catalog)
    limited = random.choice(["price", "budget", "both", "neither"], p=[0.4, 0.3, 0.25, 0.05])
    stated = {}
    if limited in ("price", "both"):
        stated["price"] = problem.catalog.value.sum() * random.uniform(0.2, 0.9)
    if limited in ("budget", "both"):
        stated["budget"] = round(problem.catalog.cost.sum() * random.uniform(0.2, 0.9))
    for choice in ("include", "exclude"):
        if random.random() < 0.2:
            stated[choice] = (int(random.integers(size)),)
    return Tier(name, weight=float(random.integers(1, 4)), **stated)


def every_selection(size):
    """Return a table of all selections, in which row k is k in binary."""
    return np.array(list(product([False, True], repeat=size)))


def row_of(selected):
    """Return a selection's row in the table of all selections."""
    return int("".join(str(int(bit)) for bit in selected), 2)


def obeys(rule, table):
    """Tell for each selection of a table whether it obeys the rule."""
    first, others, group = table[:, rule.requirement], table[:, list(rule.others)], table[:, list(rule.members)]
    return {
        "requires": ~first | others.all(axis=1),
        "requires_any": ~first | others.any(axis=1),
        "conflicts": ~first | ~others.any(axis=1),
        "together": group.all(axis=1) | ~group.any(axis=1),
        "exactly_one": group.sum(axis=1) == 1,
        "at_least_one": group.any(axis=1),
        "at_most_one": group.sum(axis=1) <= 1,
        "always": group.all(axis=1),
        "never": ~group.any(axis=1),
        "consists_of": first == others.all(axis=1),
    }[rule.kind]


def worth(problem, tier, method, risk_limit=None):
    """Return the objective of every selection, and -inf for those that are not allowed."""
    catalog = problem.catalog
    table = every_selection(len(catalog))
    allowed = table[:, list(tier.include)].all(axis=1) & ~table[:, list(tier.exclude)].any(axis=1)
    for amounts, limit in ((catalog.value, tier.price), (catalog.cost, tier.budget)):
        if limit is not None:
            allowed &= table @ amounts <= limit * (1 + 1e-13)
    if tier.max_changes is not None:
        allowed &= (table != np.isin(np.arange(len(catalog)), tier.today)).sum(axis=1) <= tier.max_changes
    if method != "bk":
        for rule in catalog.rules:
            allowed &= obeys(rule, table)
    if method == "sbk" and risk_limit is not None:
        paid = table * catalog.value
        allowed &= np.einsum("si,ij,sj->s", paid, problem.covariance, paid) <= risk_limit * (1 + 1e-12)

    earned = table * catalog.value
    if method in ("dars", "sbk"):
        earned *= problem.probability
    if method == "dars":
        for i, influence in enumerate(problem.influence):
            earned[:, i] *= 1 - ((abs(influence) + (1 - 2 * table) * influence) / 2).max(axis=1)
    total = earned.sum(axis=1)
    if method == "increase_decrease":
        for bundle in catalog.bundles:
            members = list(bundle.members)
            total[table[:, members].all(axis=1)] += bundle.value - catalog.value[members].sum()
    return np.where(allowed, total, -np.inf)


def best_ladder(problem, tiers, method, risk_limit=None):
    """Return the best weighted sum over nested selections, by dynamic programming over subsets."""
    size = len(problem.catalog)
    best = np.zeros((2,) * size)
    for tier in tiers:
        for axis in range(size):  # the best so far over each selection's subsets
            best = np.maximum.accumulate(best, axis=axis)
        best = best + tier.weight * worth(problem, tier, method, risk_limit).reshape(best.shape)
    return best.max()
