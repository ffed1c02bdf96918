"""Scenarios: each is one plausible reading of the data, with all that they hide filled in.

A scenario has its own parameters, drawn from the posterior, and one draw of each account that agrees with what the
account uses and with the tier that it took.
"""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from ..domain.catalog import Bools, Floats, Ints
from .choice import UNEXPLAINED_SHARE, Draws, Evidence, Menu, Parameters, RandomNumbers, Singles
from .estimation import estimate
from .pricing import Pricing

_SCENARIOS = 48
_ACCOUNTS_PER_SCENARIO = 1_000
_CANDIDATES = 12  # the draws of an account among which one is picked
# Usage cannot show how many accounts would never react to a change. Each scenario takes a share from 0 up to this.
_MOST_UNMOVED = 0.3
_JUST_OVER = np.float32(1.001)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The draws of all scenarios, one scenario after another. The last axis of each array is the draws."""

    count: int
    account: Ints  # which one each draw is of
    stands_for: Floats  # how many accounts
    worth: Singles  # a row per column of the model
    noise: Singles  # a row per tier, new ones too: what the account gets from it beyond its worth, in money
    leaving_noise: Singles  # likewise for having no tier
    is_unmoved: Bools  # whether it keeps its tier whatever happens, for as long as that is on sale


def draw_scenarios(pricing: Pricing, seed: int) -> Scenarios:
    """Fit the model to the accounts, and draw the scenarios from it."""
    # The matrix products are many and small. On a busy machine, BLAS threads that wait for each other double the time.
    with threadpool_limits(1, "blas"):
        return _draw_scenarios(pricing, np.random.default_rng(seed))


def _draw_scenarios(pricing: Pricing, random: np.random.Generator) -> Scenarios:
    menu = Menu.of(pricing)
    posterior = estimate(pricing, menu, random)
    accounts, stands_for = _sample_accounts(pricing, random)
    numbers = RandomNumbers.draw(accounts.shape[1], _CANDIDATES, posterior.mode, random)
    unmoved_shares = random.permutation(np.linspace(0, _MOST_UNMOVED, _SCENARIOS))
    parts = []
    for parameters, sample, unmoved in zip(posterior.draw(_SCENARIOS, random), accounts, unmoved_shares, strict=True):
        evidence = Evidence.of(pricing, menu, sample)
        parts.append(_draw_scenario(parameters, menu, evidence, numbers, len(pricing.names), unmoved, random))
    worth, noise, is_unmoved = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    noise = np.ascontiguousarray(noise.T)
    worth = np.ascontiguousarray(worth.T)
    return Scenarios(_SCENARIOS, accounts.ravel(), stands_for.ravel(), worth, noise[:-1], noise[-1], is_unmoved)


def _sample_accounts(pricing: Pricing, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Return a row of accounts for each scenario, in random order, and for how many accounts each stands.

    Of many accounts each scenario takes a systematic sample, in which those with a higher rate are likelier.
    """
    accounts = pricing.purchases.customers
    if accounts <= _ACCOUNTS_PER_SCENARIO:
        samples = np.tile(np.arange(accounts), (_SCENARIOS, 1))
        return random.permuted(samples, axis=1), np.ones(samples.shape)
    size = pricing.rates + (pricing.rates.mean() or 1)
    chance = size / size.sum()
    order = np.argsort(pricing.accounts.tier, kind="stable")
    points = (np.arange(_ACCOUNTS_PER_SCENARIO) + random.random((_SCENARIOS, 1))) / _ACCOUNTS_PER_SCENARIO
    samples = order[np.searchsorted(np.cumsum(chance[order])[:-1], points)]
    samples = random.permuted(samples, axis=1)
    return samples, 1 / (_ACCOUNTS_PER_SCENARIO * chance[samples])


def _draw_scenario(
    parameters: Parameters,
    menu: Menu,
    evidence: Evidence,
    numbers: RandomNumbers,
    tiers: int,
    unmoved_share: float,
    random: np.random.Generator,
) -> tuple[Singles, Singles, Bools]:
    """Pick one draw of each account by importance resampling. Return its worths, its noise and whether it is unmoved.

    The noise has a column for each of the `tiers`, and a last one for leaving.
    """
    draws = Draws(parameters, menu, evidence, numbers)
    cumulative = np.cumsum(draws.likelihood(), axis=1)
    rows = np.arange(len(cumulative))
    picked = rows, (cumulative[:, :-1] < random.random((len(rows), 1)) * cumulative[:, -1:]).sum(axis=1)

    worth = draws.worth[picked]
    # The smoothed step lets a few draws fall on the wrong side of an add-on's price.
    add_ons = worth[:, menu.add_ons]
    add_ons = np.where(evidence.bought, np.maximum(add_ons, menu.add_on_prices * _JUST_OVER), add_ons)
    declined = menu.sells[evidence.tier] & ~evidence.bought
    worth[:, menu.add_ons] = np.where(declined, np.minimum(add_ons, menu.add_on_prices / _JUST_OVER), add_ons)

    scale = draws.noise[picked][:, None]
    utility = np.column_stack([menu.surplus(worth) / scale, np.zeros(len(rows))])
    noise = random.gumbel(size=(len(rows), tiers + 1))
    on_sale = [*range(len(menu.prices)), -1][: len(menu.prices) + menu.can_leave]
    noise[:, on_sale] = _noise_given_choice(utility[:, on_sale], evidence.tier, random)

    unexplained = UNEXPLAINED_SHARE / len(menu.prices)
    is_unexplained = random.random(len(rows)) < unexplained / (unexplained + draws.chance_of_tier()[picked])
    return worth, (scale * noise).astype(np.float32), is_unexplained | (random.random(len(rows)) < unmoved_share)


def _noise_given_choice(utility: Floats, choice: Ints, random: np.random.Generator) -> Floats:
    """Draw a logit's Gumbel noise, given that it makes each row choose as it did (the top-down construction)."""
    rows = np.arange(len(choice))
    best = np.logaddexp.reduce(utility, axis=1, keepdims=True) + random.gumbel(size=(len(rows), 1))
    totals = -np.logaddexp(-best, -(utility + random.gumbel(size=utility.shape)))
    totals[rows, choice] = best[:, 0]
    return np.asarray(totals - utility)
