"""The parts of the forecast, each against a case worked by hand or against brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import softmax

from dars_tasks.domain.catalog import Catalog, Rule
from dars_tasks.domain.plan import Problem, Tier
from dars_tasks.domain.purchases import Accounts, Purchases
from dars_tasks.revenue.exposure import ExposureCounter
from dars_tasks.revenue.forecast import Forecaster
from dars_tasks.revenue.packagings import Packagings
from dars_tasks.revenue.pricing import Pricing
from dars_tasks.revenue.scenarios import Scenarios, _noise_given_choice
from dars_tasks.revenue.search import PackagingSearch
from dars_tasks.revenue.usage_patterns import from_patterns, to_patterns
from dars_tasks.selection.rules import broken_rules
from dars_tasks.settings.selection import SelectionSettings

# Basic, for 10, holds a and b. Pro, for 30, also holds c. d is an add-on for 5 in both.
#
#   account  tier   uses   pays   worth of a, b, c, d   surplus in basic, pro
#   0        basic  a b     10    12   6  16  0           8   4
#   1        basic  b       20     0  11   0  0           1 -19      two seats
#   2        pro    a c     30    15   0  25  0           5  10
#   3        pro    c d     35     0   0  40  8          -7  13      with the add-on
TODAY = np.array([[1, 1, 0, 0], [1, 1, 1, 0]], dtype=bool)
WORTH = np.array([[12, 6, 16, 0], [0, 11, 0, 0], [15, 0, 25, 0], [0, 0, 40, 8]])
USAGE = np.array([[1, 1, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0], [0, 0, 1, 1]], dtype=bool)
TIERS = (Tier("basic", today=(0, 1), list_price=10), Tier("pro", today=(0, 1, 2), list_price=30))


def pricing(influence=None, rules=()):
    ids, unknown = tuple("abcd"), np.full(4, np.nan)
    today = {tier.name: tier.today for tier in TIERS}
    add_ons = dict.fromkeys(today, (3,))
    catalog = Catalog(ids, ids, np.ones(4), unknown, unknown, rules, today=today, add_ons=add_ons, add_on_prices={3: 5})
    bought = csr_array(USAGE & [False, False, False, True])
    accounts = Accounts(tuple(today), TODAY, np.array([0, 0, 1, 1]), bought, np.array([10, 20, np.nan, 35]))
    problem = Problem(catalog, np.ones(4), np.zeros((4, 4)) if influence is None else influence)
    return Pricing.of(problem, Purchases(csr_array(USAGE), accounts=accounts), TIERS)


def forecaster(worth=WORTH, **options):
    """One scenario with no noise, in which the step to pro has no worth of its own."""
    columns = np.vstack([worth.T, np.zeros(4)]).astype(np.float32)
    no_noise = np.zeros((3, 4), dtype=np.float32)
    scenarios = Scenarios(1, np.arange(4), np.ones(4), columns, no_noise[:2], no_noise[2], np.zeros(4, dtype=bool))
    return Forecaster(pricing(**options), scenarios, [0, 1])


def packaging(basic, pro):
    return np.array([[id_ in held for id_ in "abcd"] for held in (basic, pro)])


@pytest.mark.parametrize(
    ("basic", "pro", "change", "switches", "exposure"),
    [
        ("ab", "abc", 0, [0, 0, 0], [0, 0, 0, 0]),
        # Account 0 upgrades, since basic leaves it 2 and pro 4. Account 1 leaves with its two seats.
        ("a", "abc", 20 - 20, [1, 0, 1], [2, 30, 0, 0]),
        # Account 0 upgrades, since basic leaves it -4. Account 2 stays.
        ("b", "abc", 20, [1, 0, 0], [1, 10, 0, 0]),
        ("abc", "abc", -20 - 20, [0, 2, 0], [0, 0, 2, 40]),
        ("ab", "abcd", -5, [0, 0, 0], [0, 0, 1, 5]),
    ],
)
def test_four_accounts_choose_again(basic, pro, change, switches, exposure):
    held = packaging(basic, pro)
    margin = 1.6 * 0.2 * max(-change, 0)  # one scenario has no spread, but a loss has an error of its own
    assert forecaster().change(held) == pytest.approx((change, change - margin, change + margin))
    assert [figures.sum() for figures in forecaster().switches(held)] == [*switches, change]
    assert [figures.sum() for figures in ExposureCounter(pricing(), [0, 1]).count(held)] == exposure


def test_a_requirement_is_worth_less_without_what_it_depends_on():
    """Without a, b keeps half its worth. So account 1 finds 5.5 in basic and leaves, while account 0 upgrades."""
    influence = np.zeros((4, 4))
    influence[1, 0] = 0.5
    assert forecaster(influence=influence).change(packaging("b", "abc")).mean == 20 - 20


def test_a_requirement_is_not_left_without_what_it_needs():
    """Dropping a alone would gain 20, as account 1 values b highly. But b needs a, so both go or neither."""
    influence = np.zeros((4, 4))
    influence[1, 0] = 0.6
    scored = forecaster(WORTH * [[1], [3], [1], [1]], influence=influence)
    assert scored.change(packaging("b", "abc")).mean > 0
    found = PackagingSearch(scored, SelectionSettings(nested=True)).best(TIERS)
    assert found.packaging[0, 0] >= found.packaging[0, 1]


@pytest.mark.parametrize("seed", range(25))
def test_a_complete_search_agrees_with_brute_force(seed):
    random = np.random.default_rng(seed)
    rules = (Rule(str(random.choice(["requires", "conflicts", "together"])), *[(0, (1,)), (2, (3,))][seed % 2]),)
    nested = bool(random.integers(2))
    most = random.integers(0, 4, 2).tolist()
    tiers = [
        Tier(tier.name, today=tier.today, list_price=tier.list_price, max_changes=k)
        for tier, k in zip(TIERS, most, strict=True)
    ]
    scored = forecaster(WORTH * random.uniform(1, 1.2, WORTH.shape), rules=rules)
    settings = SelectionSettings(nested=nested)
    admissible = [
        held
        for held in (np.reshape(bits, (2, 4)) for bits in product([False, True], repeat=8))
        if not any(broken_rules(rules, row) for row in held)
        and ((held != TODAY).sum(axis=1) <= most).all()
        and not (nested and (held[0] & ~held[1]).any())
    ]
    enumerated = Packagings(scored.pricing.problem, tiers, settings).enumerate(1000)
    assert sorted(held.tobytes() for held in enumerated) == sorted(held.tobytes() for held in admissible)
    search = PackagingSearch(scored, settings)
    found = search.best(tiers)
    assert found.is_complete
    if admissible:
        assert search.merit(found.packaging) == pytest.approx(max(map(search.merit, admissible)))
    else:
        assert found.packaging is None


def test_noise_given_the_choice_is_that_of_those_who_make_it():
    """The reference draws plain noise, and keeps the rows that happen to choose the second option."""
    random = np.random.default_rng(0)
    utility = np.tile([1.0, 0.0, -0.5], (100_000, 1))
    plain = random.gumbel(size=utility.shape)
    chose = (utility + plain).argmax(axis=1) == 1
    assert chose.mean() == pytest.approx(softmax(utility[0])[1], abs=0.01)
    noise = _noise_given_choice(utility, np.ones(len(utility), dtype=int), random)
    assert ((utility + noise).argmax(axis=1) == 1).all()
    assert noise.mean(axis=0) == pytest.approx(plain[chose].mean(axis=0), abs=0.03)


def test_the_published_patterns_give_the_accounts_back():
    priced = pricing()
    purchases = priced.purchases.take(np.array([3, 0, 2, 0, 1]))
    patterns = to_patterns(purchases, purchases.accounts)
    assert sorted(patterns["accounts"]) == [1, 1, 1, 2]

    def rows(of):
        columns = (
            of.accounts.tier,
            np.nan_to_num(of.accounts.pays),
            of.matrix.toarray(),
            of.accounts.add_ons.toarray(),
        )
        return sorted(np.column_stack(columns).tolist())

    assert rows(from_patterns(patterns, priced.problem.catalog)) == rows(purchases)
