"""The model of what an account wants and which tier it takes: a mixed logit over a one-factor dichotomized Gaussian.

An account has a *size*, a standard normal factor. It wants each requirement by a probit on its size. A wanted one is
worth its value, times the account's *scale*, times a lognormal *whim* of that account for that requirement. The account
takes the tier whose worth exceeds its price by most, give or take a logit's noise, or else none.

Each tier but the cheapest also has a worth that no requirement explains, such as its higher usage limits. That is
treated as one more requirement, which all want, all dearer tiers hold too, and no plan moves. The *columns* of the
model are the requirements followed by these.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy  # which loads `special` at its first use
from numpy.typing import NDArray

from ..domain.catalog import Bools, Floats, Ints
from .pricing import Pricing

Singles = NDArray[np.float32]  # the draws are many, and need no more precision

# The sizes that an account may have, and their shares under the normal distribution.
SIZES = np.linspace(-3.5, 3.5, 29)
_LOG_SIZE_SHARES = -(SIZES**2) / 2
# The share of the accounts whose tier the model need not explain, such as those on an old contract.
UNEXPLAINED_SHARE = 0.01
# An add-on is bought if its worth exceeds its price. The fit needs that step smoothed, to this width in logarithms.
ADD_ON_STEP_WIDTH = 0.15
# The logit's noise, as a share of the mean step in price. It too smooths the fit, which is unsteady with less.
_NOISE = 0.07
_TINY = np.float32(1e-20)  # keeps logarithms and quotients finite


class Parameters(NamedTuple):
    """The parameters of the model. Those that must be positive are held as logarithms."""

    intercept: Floats  # per requirement, of the probit
    slope: Floats  # per requirement: how its probit rises with the size
    log_value: Floats  # per column
    log_level: float  # a factor on all values, since the stated ones may be in any unit
    size_effect: float  # how the logarithm of the scale rises with the size
    log_scale_deviation: float  # how much it varies otherwise
    log_whim_deviation: float

    def vector(self) -> Floats:
        """Return all the parameters in one array, in the order of the fields."""
        return np.hstack(self)

    def from_vector(self, vector: Floats) -> Self:
        """Return parameters of the same shapes as these, with the numbers of an array such as `vector` gives."""
        ends = np.cumsum([len(self.intercept), len(self.slope), len(self.log_value)])
        intercept, slope, log_value, others = np.split(vector, ends)
        return type(self)(intercept, slope, log_value, *others.tolist())


@dataclass(frozen=True, eq=False)
class Menu:
    """Today's tiers as an account sees them. Each matrix has a row per tier."""

    prices: Singles
    worth_shares: Singles  # per column: the share of its worth that the tier delivers
    add_ons: Ints  # the requirements that some tier sells as an add-on
    add_on_prices: Singles  # per add-on
    sells: Bools  # per add-on
    can_leave: bool  # False with a free tier, which an account takes instead
    noise: float  # the scale of the logit's noise, in money, for an account of scale 1

    @classmethod
    def of(cls, pricing: Pricing) -> Self:
        """Make the menu of today's tiers."""
        rows = range(len(pricing.accounts.tiers))
        prices = pricing.prices[rows]
        shares = worth_shares_today(pricing)[rows]
        add_ons = np.flatnonzero(pricing.sells_add_on.any(axis=0))
        return cls(
            prices.astype(np.float32),
            shares.astype(np.float32),
            add_ons,
            np.maximum(pricing.add_on_prices[add_ons], _TINY).astype(np.float32),
            pricing.sells_add_on[rows][:, add_ons],
            can_leave=bool(prices.min() > 0),
            noise=_NOISE * pricing.prices.max() / np.count_nonzero(np.unique(pricing.prices)),
        )

    def surplus(self, worth: Singles) -> Singles:
        """Return each tier's worth less its price, with the add-ons that pay off. The last axis becomes the tiers."""
        surplus: Singles = worth @ self.worth_shares.T - self.prices
        if len(self.add_ons):
            surplus += np.maximum(worth[..., self.add_ons] - self.add_on_prices, 0) @ self.sells.T.astype(np.float32)
        return surplus


def worth_shares_today(pricing: Pricing) -> Floats:
    """Return the share of each column's worth that each tier delivers today. The last ones are the steps in price."""
    steps = np.unique(pricing.prices[: len(pricing.accounts.tiers)])[1:]
    of_requirements = np.array([pricing.worth_shares(row, held) for row, held in enumerate(pricing.today)])
    return np.hstack([of_requirements, pricing.prices[:, None] >= steps])


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of some accounts. Each array has a row per account."""

    tier: Ints
    known: Bools  # per requirement: whether it could use it, so that its want shows
    wanted: Bools  # per requirement: whether it uses it, or has bought it as an add-on
    bought: Bools  # per add-on of the menu

    @classmethod
    def of(cls, pricing: Pricing, menu: Menu, accounts: Ints) -> Self:
        """Gather the evidence on the accounts at these positions."""
        tier = pricing.accounts.tier[accounts]
        bought = pricing.accounts.add_ons[accounts].toarray()
        wanted = pricing.needs[accounts].toarray()
        return cls(tier, pricing.today[tier] | bought, wanted, bought[:, menu.add_ons])


class RandomNumbers(NamedTuple):
    """The random numbers behind some draws. They are reused, so that only the parameters make draws differ."""

    size: Singles  # uniform, by account and draw
    scale: Singles  # normal, likewise
    want: Singles  # uniform, by account, draw and requirement
    whim: Singles  # normal, by account, draw and column

    @classmethod
    def draw(cls, accounts: int, draws: int, parameters: Parameters, random: np.random.Generator) -> Self:
        """Make the numbers for so many draws of each account. Its sizes are spread evenly, by stratified sampling."""
        return cls(
            (np.arange(draws, dtype=np.float32) + random.random((accounts, 1), np.float32)) / draws,
            random.standard_normal((accounts, draws), np.float32),
            random.random((accounts, draws, len(parameters.intercept)), np.float32),
            random.standard_normal((accounts, draws, len(parameters.log_value)), np.float32),
        )


class Draws:
    """Several guesses at all that is hidden of each account, given what it uses but not yet which tier it took.

    The arrays are by account and draw, and then by requirement, column or tier.
    """

    def __init__(self, parameters: Parameters, menu: Menu, evidence: Evidence, numbers: RandomNumbers) -> None:
        self.menu = menu
        self.evidence = evidence
        self.probit = parameters.intercept + np.outer(SIZES, parameters.slope)  # by size and requirement
        self.size_index = _draw_sizes(self.probit, evidence, numbers.size)
        self.size = SIZES.astype(np.float32)[self.size_index]
        drawn_wants = numbers.want < scipy.special.ndtr(self.probit).astype(np.float32)[self.size_index]
        self.wants = (drawn_wants & ~evidence.known[:, None]) | evidence.wanted[:, None]

        scale_deviation = np.float32(np.exp(parameters.log_scale_deviation))
        self.scale = np.exp(np.float32(parameters.size_effect) * self.size + scale_deviation * numbers.scale)
        whim_deviation = np.float32(np.exp(parameters.log_whim_deviation))
        # The last term gives the whims a mean of 1.
        log_value = (parameters.log_value + parameters.log_level - whim_deviation**2 / 2).astype(np.float32)
        self.worth: Singles = np.exp(whim_deviation * numbers.whim + log_value)
        self.worth *= self.scale[..., None]
        self.worth[..., : self.wants.shape[-1]] *= self.wants

        self.noise: Singles = np.float32(menu.noise) * self.scale
        self.utility: Singles = menu.surplus(self.worth) / self.noise[..., None]
        self.chances = _logit_chances(self.utility, can_leave=menu.can_leave)

    def chance_of_tier(self) -> Singles:
        """Return the chance that each draw takes the tier that its account really has."""
        return np.take_along_axis(self.chances, self.evidence.tier[:, None, None], axis=2)[..., 0]

    def chance_of_buying(self) -> Singles:
        """Return the chance that each draw buys each add-on, if its tier sells that."""
        log_ratio = np.log(self.worth[..., self.menu.add_ons] / self.menu.add_on_prices + _TINY)
        chance: Singles = scipy.special.expit(log_ratio / ADD_ON_STEP_WIDTH)
        return chance

    def likelihood(self) -> Singles:
        """Return how likely each draw makes its account's tier and add-ons. These are the importance weights."""
        likelihood = self.chance_of_tier() + np.float32(UNEXPLAINED_SHARE / len(self.menu.prices))
        if len(self.menu.add_ons):
            buying = self.chance_of_buying()
            agreeing = np.where(self.evidence.bought[:, None], buying, 1 - buying)
            likelihood *= np.where(self.menu.sells[self.evidence.tier][:, None], agreeing, 1).prod(axis=2)
        return likelihood + _TINY


def _draw_sizes(probit: Floats, evidence: Evidence, uniform: Singles) -> Ints:
    """Draw positions in SIZES from each account's posterior, given the wants that show."""
    unwanted = evidence.known & ~evidence.wanted
    log_chances = evidence.wanted @ scipy.special.log_ndtr(probit).T + unwanted @ scipy.special.log_ndtr(-probit).T
    cumulative = np.cumsum(scipy.special.softmax(log_chances + _LOG_SIZE_SHARES, axis=1), axis=1)
    return np.asarray((uniform[..., None] > cumulative[:, None, :-1].astype(np.float32)).sum(axis=2))


def _logit_chances(utility: Singles, *, can_leave: bool) -> Singles:
    """Return the chance of each tier. What they leave of 1 is the chance of none, whose utility is 0."""
    best = utility.max(axis=-1, keepdims=True)
    leaving: Singles | float = 0.0
    if can_leave:
        best = np.maximum(best, 0)
        leaving = np.exp(-best)
    odds = np.exp(utility - best)
    chances: Singles = odds / (odds.sum(axis=-1, keepdims=True) + leaving)
    return chances
