"""What DARS finds in simulated software companies, against their known truth."""

import numpy as np
import polars as pl

from tests.revenue.companies import RandomCompany, Shape, planted_and_false

from .measuring import alone, peak_gigabytes, row, timed

_SEEDS = range(1000, 1020)  # nothing was tuned on these
_MINED_SHAPES = {
    "24 features, 450 accounts": Shape(24, 600),
    "40 features, 450 accounts": Shape(40, 600),
    "24 features, 1,875 accounts": Shape(24, 2500),
    "40 features, 1,875 accounts": Shape(40, 2500),
    "four tiers and three add-ons": Shape(40, 2500, tier_shares=(0.4, 0.3, 0.2, 0.1), add_ons=3),
    "a free tier": Shape(24, 2500, buying=1),
    "a second trait behind the wants": Shape(24, 2500, market={"taste": 0.3}),
    "15,000 accounts": Shape(40, 20_000),
}
# The model was tuned on other seeds of these kinds, but for those marked "new". Those only set its caution.
_KINDS = {
    "plain": {},
    "already best": {"tuned": True},
    "add-ons": {"add_ons": 2},
    "a free tier": {"buying": 1},
    "slow to switch": {"market": {"slow_share": 0.4}},
    "a cost of switching": {"market": {"switching_cost": 0.15}},
    "a second trait": {"market": {"taste": 0.3}},
    "new: four tiers, 32 features": {"features": 32, "tier_shares": (0.35, 0.3, 0.2, 0.15)},
    "new: two tiers, 14 features": {"features": 14, "tier_shares": (0.7, 0.3)},
    "new: few buy, sizes differ more": {"buying": 0.4, "market": {"size_effect": 0.7, "scale_noise": 0.4}},
    "new: values far off, random tiers": {"value_error": 0.8, "disorder": 3},
    "new: usage limits sell the tiers": {"market": {"limits": 0.15}},
}
_COMPANIES_PER_KIND = {"plain": 24, "already best": 16}
_FEWEST_COMPANIES = 6


def packaging(_data):
    """Yield how many planted and false pairs are mined, and how far the probabilities of gated features are off."""
    for name, shape in _MINED_SHAPES.items():
        companies = [RandomCompany(shape, seed) for seed in _SEEDS]
        results = []
        for measure in ("lost_buyers", "eells"):
            found, false = np.mean([planted_and_false(company, measure) for company in companies], axis=0)
            results.append(f"{measure} finds {found:.0%} and {false:.2f} false")
        low, high, midpoint = 100 * np.mean([_demand_errors(company) for company in companies], axis=0)
        results.append(f"demand is off by {midpoint:.0f} points, and its bounds by {low:.0f} and {high:.0f}")
        yield row(f"Mining: {name}", "the truth", None, None, "; ".join(results))


def _demand_errors(company):
    purchases = company.purchases()
    wanted = company.wants[company.choose(company.today)[0] >= 0].mean(axis=0)
    gated = purchases.entitled < purchases.customers
    estimates = (
        purchases.buyers / purchases.customers,
        purchases.buyers / np.maximum(purchases.entitled, 1),
        company.catalog().probability(purchases.buyers, purchases.customers, purchases.entitled),
    )
    return [np.abs(estimate - wanted)[gated].mean() for estimate in estimates]


def revenue(_data):
    """Yield what the advice earns and claims in each kind of company at two changes per tier, in percent."""
    outcomes = []
    for number, (kind, fields) in enumerate(_KINDS.items()):
        seeds = range(11_000 + 100 * number, 11_000 + 100 * number + _COMPANIES_PER_KIND.get(kind, _FEWEST_COMPANIES))
        of_kind = pl.DataFrame([_outcome(RandomCompany(_random_shape(seed, fields), seed)) for seed in seeds])
        outcomes.append(of_kind)
        yield row(f"Revenue: {kind}", "one who knows everything", None, None, _summary(of_kind))
    yield row("Revenue: all", "one who knows everything", None, None, _summary(pl.concat(outcomes)))


def revenue_speed(_data):
    """Yield the time and the memory of `plan()` with the method `revenue`, beside those of mining alone."""
    for accounts, max_changes in ((2_500, 2), (2_500, None), (100_000, 2)):
        baseline, ours, gigabytes = alone(_time_plan, accounts, max_changes)
        work = f"Revenue: {accounts:,} accounts, 40 features, max_changes = {max_changes}"
        yield row(
            work, "reading and mining", baseline, ours, f"{ours / baseline:.1f} times as long, {gigabytes:.2f} GB"
        )


def _time_plan(accounts, max_changes):
    company = RandomCompany(Shape(40, round(accounts / 0.75)), 1)
    frames = company.frames()
    company.frames = lambda: frames
    baseline, _ = timed(lambda: company.plan(tiers=[], methods=("dars",)), repeats=2)
    ours, _ = timed(company.plan, max_changes)
    return baseline, ours, peak_gigabytes()


def _random_shape(seed, fields):
    """Vary the size of the company, the error of its values, its whims, its prospects' share and its tiers' order."""
    random = np.random.default_rng(seed)
    choices = {
        "features": (24, 40),
        "prospects": (600, 2500),
        "value_error": (0.25, 0.5),
        "buying": (0.55, 0.75, 0.85),
        "disorder": (0.3, 0.7),
    }
    drawn = {name: random.choice(values).item() for name, values in choices.items()}
    market = {"whim": random.choice((0.4, 0.8)).item()} | fields.get("market", {})
    return Shape(**drawn | fields | {"market": market})


def _outcome(company):
    result = company.plan(methods=("revenue", "dars"))
    outcome = {"best": 100 * company.best_gain(2, company.packaging(result))}
    for forecast in result.revenue.to_dicts():
        method = forecast["method"]
        low, claimed, high = (
            100 * forecast[name] / forecast["today"] for name in ("change_low", "change", "change_high")
        )
        earned = 100 * company.gain(company.packaging(result, method))
        outcome |= {f"{method} earned": earned, f"{method} claimed": claimed, f"{method} width": high - low}
        outcome[f"{method} holds"] = low - 1e-9 <= earned <= high + 1e-9
    return outcome


def _summary(outcomes):
    mean = outcomes.mean().row(0, named=True)
    changed = outcomes.filter(pl.col("revenue width") > 0)
    return (
        f"{len(outcomes)} companies, {len(changed)} changed; best {mean['best']:+.1f}, earned "
        f"{mean['revenue earned']:+.1f}, claimed {mean['revenue claimed']:+.1f}; the range holds in "
        f"{outcomes['revenue holds'].sum()} ({changed['revenue holds'].sum()} of the changed), and is "
        f"{changed['revenue width'].mean() or 0:.1f} wide; the dars plan earns {mean['dars earned']:+.1f}, is forecast "
        f"at {mean['dars claimed']:+.1f}, and its range holds in {outcomes['dars holds'].sum()}"
    )
