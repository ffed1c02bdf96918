"""Fitting the model of choice to the accounts, by maximum simulated likelihood with priors.

The likelihood is that of each account's usage, tier and add-ons, given that it became an account at all: the prospects
who bought nothing are missing data. It is climbed by the method of Berndt, Hall, Hall and Hausman (BHHH), whose
curvature also gives a Laplace approximation of the posterior.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads `special` at its first use

from ..domain.catalog import Floats
from .choice import ADD_ON_STEP_WIDTH, UNEXPLAINED_SHARE, Draws, Evidence, Menu, Parameters, RandomNumbers, Singles
from .pricing import Pricing

# The model is not exactly right, and the simulation's noise passes for information. So a few accounts count for half
# their number, and any number for less than _MOST_EVIDENCE. That gave honest ranges in simulated companies.
_EVIDENCE_PER_ACCOUNT = 0.5
_MOST_EVIDENCE = 1_250
# These keep a fit to about three seconds. Fewer draws gave larger errors in simulated companies.
_MOST_ACCOUNTS = 1_600
_DRAWS_PER_ACCOUNT = 56
_PROSPECTS_PER_ACCOUNT = 16  # drawn to estimate the share who buy at all
_FEWEST_PROSPECTS = 10_000
_STEPS = 24
_AVERAGED_STEPS = 12  # the last ones, over which the noise of the simulation is averaged out
_STEP_SHARE = 0.8  # of a full Newton step
_LONGEST_STEP = 0.7  # of any one parameter, in standard deviations of its prior

# The standard deviation of the logarithm of a stated value over the true one: one in three is off by half or more.
_VALUE_ERROR = 0.4
# A requirement's value is taken to be at least this share of the mean, since a logarithm needs one above 0.
_LEAST_VALUE = 1e-3
# The worth that no requirement explains is expected to be this share of a step in price, but may be much more.
_OTHER_WORTH = 0.05
_OTHER_WORTH_ERROR = 1.0
# The accounts say little of how many prospects bought nothing, and so of how near anyone is to leaving. This share is
# expected to buy, with this standard deviation of its log-odds: from 27% to 86%. Expecting more would be less cautious.
_BUYING = 0.6
_BUYING_ERROR = 0.7
_NEVER = -6.0  # the intercept of a requirement that is taken to be wanted by nobody


@dataclass(frozen=True, eq=False)
class Posterior:
    """A normal approximation of what the accounts tell about the parameters."""

    mode: Parameters
    covariance: Floats

    def draw(self, count: int, random: np.random.Generator) -> list[Parameters]:
        """Draw an even number of parameter sets, in antithetic pairs."""
        offsets = random.standard_normal((count // 2, len(self.covariance))) @ np.linalg.cholesky(self.covariance).T
        return [self.mode.from_vector(self.mode.vector() + offset) for offset in (*offsets, *-offsets)]


def estimate(pricing: Pricing, menu: Menu, random: np.random.Generator) -> Posterior:
    """Fit the model to the accounts, or to a sample of them."""
    accounts = pricing.purchases.customers
    sample = np.sort(random.permutation(accounts)[:_MOST_ACCOUNTS])
    evidence = Evidence.of(pricing, menu, sample)
    weight = 1 / (1 / (_EVIDENCE_PER_ACCOUNT * accounts) + 1 / _MOST_EVIDENCE) / len(sample)
    prior, prior_deviation = _prior(pricing, menu, evidence)
    deviation = prior_deviation.vector()
    nothing = np.zeros((1, len(prior.intercept)), dtype=bool)
    prospect = Evidence(np.zeros(1, dtype=np.int64), nothing, nothing, nothing[:, menu.add_ons])
    for_accounts = RandomNumbers.draw(len(sample), _DRAWS_PER_ACCOUNT, prior, random)
    prospect_count = max(_PROSPECTS_PER_ACCOUNT * len(sample), _FEWEST_PROSPECTS)

    parameters = prior
    visited, precisions = [], []
    for _ in range(_STEPS):
        # Each step has other draws, so that their noise averages out. Shuffling the accounts gives that for nothing.
        evidence = Evidence.of(pricing, menu, random.permutation(sample))
        scores = _account_scores(Draws(parameters, menu, evidence, for_accounts), parameters, for_accounts)
        gradient = (prior.vector() - parameters.vector()) / deviation**2
        precision = np.diag(deviation**-2)
        if menu.can_leave:
            for_prospects = RandomNumbers.draw(1, prospect_count, prior, random)
            prospects = Draws(parameters, menu, prospect, for_prospects)
            by_log_buying = _buying_score(prospects, parameters, for_prospects)[0]
            scores -= by_log_buying
            buying = np.clip(prospects.chances.sum(axis=2).mean(), 0.01, 0.99)
            by_log_odds = by_log_buying / (1 - buying) / _BUYING_ERROR
            gradient += by_log_odds * (scipy.special.logit(_BUYING) - scipy.special.logit(buying)) / _BUYING_ERROR
            precision += np.outer(by_log_odds, by_log_odds)
        gradient += weight * scores.sum(axis=0)
        precision += weight * scores.T @ scores
        step = _STEP_SHARE * np.linalg.solve(precision, gradient)
        step /= max(np.abs(step / deviation).max() / _LONGEST_STEP, 1)
        parameters = parameters.from_vector(parameters.vector() + step)
        visited.append(parameters.vector())
        precisions.append(precision)
    mode = parameters.from_vector(np.mean(visited[-_AVERAGED_STEPS:], axis=0))
    return Posterior(mode, np.linalg.inv(np.mean(precisions[-_AVERAGED_STEPS:], axis=0)))


def _prior(pricing: Pricing, menu: Menu, evidence: Evidence) -> tuple[Parameters, Parameters]:
    """Return the mean and the standard deviation of each parameter before the accounts' choices are seen.

    The figures that have no name are wide on purpose: they only keep the fit among plausible companies.
    """
    catalog = pricing.problem.catalog
    users, entitled = evidence.wanted.sum(axis=0), evidence.known.sum(axis=0)
    share = ((users + 0.5) / (len(evidence.tier) + 1) + (users + 0.5) / (entitled + 1)) / 2
    # Nothing can be learnt about a requirement that nobody could use, so its stated probability stands, or else 0.
    stated = np.clip(scipy.special.ndtri(np.nan_to_num(catalog.stated_probability)), _NEVER, -_NEVER)
    intercept = np.where(entitled > 0, scipy.special.ndtri(share), stated)

    value = np.maximum(catalog.value, _LEAST_VALUE * (catalog.value.mean() or 1))
    # At first, what an account uses is taken to be worth half as much again as it pays.
    paid = menu.prices[evidence.tier].mean() or pricing.prices.mean()
    level = 1.5 * paid / max((evidence.wanted @ value).mean(), value.min())
    price_steps = np.diff(np.unique(menu.prices))
    mean = Parameters(
        intercept=intercept,
        slope=np.full(len(value), 0.3),
        log_value=np.log(np.concatenate([value, _OTHER_WORTH * price_steps / level])),
        log_level=np.log(level),
        size_effect=0.4,
        log_scale_deviation=np.log(0.25),
        log_whim_deviation=np.log(0.6),
    )
    deviation = Parameters(
        intercept=np.where(entitled > 0, 1.0, 0.3),
        slope=np.full(len(value), 0.6),
        log_value=np.repeat([_VALUE_ERROR, _OTHER_WORTH_ERROR], [len(value), len(price_steps)]),
        log_level=1.0,
        size_effect=0.2,
        log_scale_deviation=0.4,
        log_whim_deviation=0.35,
    )
    return mean, deviation


def _account_scores(draws: Draws, parameters: Parameters, numbers: RandomNumbers) -> Floats:
    """Return the gradient of each account's log-likelihood, with a column per parameter."""
    menu, evidence = draws.menu, draws.evidence
    chance = draws.chance_of_tier()[..., None]
    explained = chance / (chance + np.float32(UNEXPLAINED_SHARE / len(menu.prices)))
    is_own_tier = np.eye(len(menu.prices), dtype=np.float32)[evidence.tier][:, None]
    buying = draws.chance_of_buying()
    by_add_on = (evidence.bought[:, None] - buying) * menu.sells[evidence.tier][:, None] / ADD_ON_STEP_WIDTH
    return _scores(draws, parameters, numbers, draws.likelihood(), explained * (is_own_tier - draws.chances), by_add_on)


def _buying_score(draws: Draws, parameters: Parameters, numbers: RandomNumbers) -> Floats:
    """Return the gradient of the logarithm of the chance that a prospect takes any tier."""
    buying = draws.chances.sum(axis=2, keepdims=True)
    likelihood = buying + np.float32(UNEXPLAINED_SHARE)
    no_add_ons = np.zeros(len(draws.menu.add_ons), dtype=np.float32)
    by_utility = draws.chances * (1 - buying) / likelihood
    return _scores(draws, parameters, numbers, likelihood[..., 0], by_utility, no_add_ons)


def _scores(
    draws: Draws,
    parameters: Parameters,
    numbers: RandomNumbers,
    likelihood: Singles,
    by_utility: Singles,
    by_add_on: Singles,
) -> Floats:
    """Average the gradients of each account's draws, weighted by their likelihood (Fisher's identity).

    Args:
        by_utility: The derivative of a draw's log-likelihood by the utility of each tier.
        by_add_on: Its further derivative by the logarithm of each add-on's worth.
    """
    menu = draws.menu
    weights = _jackknifed_weights(likelihood)

    def average(per_column: Singles, weights: Singles = weights) -> Singles:
        return np.asarray(np.matmul(weights[:, None, :], per_column)[:, 0])

    by_surplus = by_utility / draws.noise[..., None]
    by_log_worth = by_surplus @ menu.worth_shares * draws.worth
    add_on_worth = draws.worth[..., menu.add_ons]
    paying_off = add_on_worth * (add_on_worth > menu.add_on_prices)
    by_log_worth[..., menu.add_ons] += by_surplus @ menu.sells.astype(np.float32) * paying_off + by_add_on
    by_log_level = by_log_worth.sum(axis=2)
    by_log_scale = by_log_level - (by_utility * draws.utility).sum(axis=2)  # the noise grows with the scale too
    whim_deviation = np.exp(parameters.log_whim_deviation)
    by_whim = np.einsum("adc,adc->ad", by_log_worth, numbers.whim) - whim_deviation * by_log_level
    others = [
        by_log_level,
        by_log_scale * draws.size,
        by_log_scale * numbers.scale * np.exp(parameters.log_scale_deviation),
        by_whim * whim_deviation,
    ]

    # A hidden want's gradient has a plain mean of 0 over the draws. Taking that mean off removes most of its noise.
    by_probit = _probit_gradients(draws)
    is_hidden = ~draws.evidence.known
    even = np.full_like(weights, 1 / weights.shape[1])
    by_intercept = average(by_probit) - is_hidden * average(by_probit, even)
    by_slope = average(by_probit, weights * draws.size) - is_hidden * average(by_probit, even * draws.size)
    averaged_others = [(weights * other).sum(axis=1) for other in others]
    return np.column_stack([by_intercept, by_slope, average(by_log_worth), *averaged_others]).astype(np.float64)


def _jackknifed_weights(likelihood: Singles) -> Singles:
    """Return each draw's share of its account's likelihood, less the bias of having few draws (Quenouille's jackknife).

    That bias favours parameters under which the draws are alike, and is twice as large in each half of them.
    """
    halves = likelihood.reshape(len(likelihood), -1, 2)
    within_half = (halves / halves.sum(axis=1, keepdims=True)).reshape(likelihood.shape)
    weights: Singles = 2 * likelihood / likelihood.sum(axis=1, keepdims=True) - within_half / 2
    return weights


def _probit_gradients(draws: Draws) -> Singles:
    """Return the derivative of the logarithm of each want's chance by its probit: the inverse Mills ratio."""
    log_density = -(draws.probit**2) / 2 - np.log(2 * np.pi) / 2
    if_wanted = np.exp(log_density - scipy.special.log_ndtr(draws.probit)).astype(np.float32)
    if_not = -np.exp(log_density - scipy.special.log_ndtr(-draws.probit)).astype(np.float32)
    gradients: Singles = if_not[draws.size_index] + draws.wants * (if_wanted - if_not)[draws.size_index]
    return gradients
