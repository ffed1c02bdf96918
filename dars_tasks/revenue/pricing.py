"""What is on sale today and at which prices, and what each account pays for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Catalog, Floats, Ints, match_key
from ..domain.findings import Finding
from ..domain.plan import Problem, Tier
from ..domain.purchases import Accounts, Purchases
from ..selection.scoring import penalties


@dataclass(frozen=True, eq=False)
class Pricing:
    """The tiers with their prices, and the accounts on them. Today's tiers come first, and then any new ones.

    A *packaging* says what the tiers hold: it is a boolean matrix with a row per tier and a column per requirement.
    """

    problem: Problem
    purchases: Purchases
    accounts: Accounts
    names: tuple[str, ...]
    prices: Floats  # the list price of each tier
    today: Bools  # a packaging, in which a new tier is empty
    sells_add_on: Bools  # like a packaging: what each tier can buy, for as long as it does not hold it
    add_on_prices: Floats  # per requirement

    @classmethod
    def of(cls, problem: Problem, purchases: Purchases, tiers: Sequence[Tier]) -> "Pricing":
        """Gather the pricing for these planned tiers. `missing_for_revenue` must have found nothing missing."""
        accounts, catalog = purchases.accounts, problem.catalog
        assert accounts is not None
        list_prices = _list_prices(catalog, tiers)
        known = {match_key(name) for name in accounts.tiers}
        names = (*accounts.tiers, *(tier.name for tier in tiers if match_key(tier.name) not in known))
        prices = np.array([list_prices[match_key(name)] for name in names], dtype=float)
        today = np.zeros((len(names), len(catalog)), dtype=bool)
        today[: len(accounts.tiers)] = accounts.holds
        sells_add_on = np.zeros_like(today)
        for row, name in enumerate(names):
            sells_add_on[row, list(catalog.add_ons.get(name, ()))] = True
        owners, owned = accounts.add_ons.nonzero()
        sells_add_on[accounts.tier[owners], owned] = True
        add_on_prices = _add_on_prices(catalog, accounts, prices)
        return cls(problem, purchases, accounts, names, prices, today, sells_add_on, add_on_prices)

    def row_of(self, tier: Tier) -> int:
        """Return the row of a tier in a packaging."""
        return [match_key(name) for name in self.names].index(match_key(tier.name))

    def by_tier(self, per_account: ArrayLike) -> Floats:
        """Sum a figure over the accounts of each of today's tiers."""
        return np.bincount(self.accounts.tier, np.asarray(per_account), len(self.accounts.tiers)).astype(np.float64)

    def worth_shares(self, row: int, held: Bools) -> Floats:
        """Return the share of each requirement's value that a tier delivers if it holds these: 1 less the penalty.

        An add-on on sale counts as there for those that need it, and harms no rival.
        """
        influence = self.problem.influence
        on_sale = self.sells_add_on[row] & ~held
        if on_sale.any():
            influence = np.where(on_sale, 0.0, influence)
        return held * (1 - penalties(influence, held))

    @cached_property
    def needs(self) -> csr_array:
        """A row per account, with what it uses or has bought as an add-on."""
        return self.purchases.matrix + self.accounts.add_ons

    @cached_property
    def list_bills(self) -> Floats:
        """What each account's tier and add-ons cost at the list prices."""
        return np.asarray(self.prices[self.accounts.tier] + self.accounts.add_ons @ self.add_on_prices)

    @cached_property
    def bills(self) -> Floats:
        """What each account pays today: as the table says, or else by the list prices."""
        return np.where(np.isnan(self.accounts.pays), self.list_bills, self.accounts.pays)

    @cached_property
    def rates(self) -> Floats:
        """What each account pays for one unit of list price, which its seats and discounts make more or less than 1.

        An account keeps its rate when it changes its tier. One on a free tier gets the median of the cheapest payers.
        """
        is_paying = self.list_bills > 0
        if not is_paying.any():
            return np.ones(len(is_paying))
        rates = self.bills / np.where(is_paying, self.list_bills, 1)
        tier_prices = self.prices[self.accounts.tier]
        cheapest = is_paying & (tier_prices == tier_prices[is_paying].min())
        return np.where(is_paying, rates, np.median(rates[cheapest]))


def missing_for_revenue(catalog: Catalog, accounts: Accounts | None, tiers: Sequence[Tier]) -> list[Finding]:
    """Return an error for each thing that a forecast of revenue needs and the project lacks."""
    if accounts is None:
        message = (
            "A forecast of revenue needs to know which tier each account has. Add [accounts] with the columns "
            "`customer` and `tier`, and your pricing page as [today]. `plan()` takes them as `accounts` and `today`."
        )
        return [Finding("error", "missing_accounts", message)]
    prices = _list_prices(catalog, tiers)
    errors = []
    for name in {match_key(name): name for name in (*accounts.tiers, *(tier.name for tier in tiers))}.values():
        if match_key(name) not in prices:
            message = (
                f"A forecast of revenue needs the list price of '{name}'. Set `list_price` in its entry of [[tiers]], "
                f"or add a row of prices to [today].{_typical_bill(accounts, name)}"
            )
            errors.append(Finding("error", "missing_list_price", message))
    if not errors and not any(prices.values()):
        errors.append(Finding("error", "missing_list_price", "Every tier is free. Give one a `list_price` above 0."))
    return errors


def _list_prices(catalog: Catalog, tiers: Sequence[Tier]) -> dict[str, float]:
    """Return the list prices that are known, by the match key of the tier's name."""
    prices = {match_key(name): price for name, price in catalog.list_prices.items()}
    return prices | {match_key(tier.name): tier.list_price for tier in tiers if tier.list_price is not None}


def _typical_bill(accounts: Accounts, tier: str) -> str:
    """Return a sentence on what the accounts of a tier pay, after a space. It is empty if that is not known."""
    is_tier = np.array([match_key(name) == match_key(tier) for name in accounts.tiers])
    pays = accounts.pays[is_tier[accounts.tier] & ~np.isnan(accounts.pays)]
    if not len(pays):
        return ""
    return f" The median of what its accounts pay is {np.median(pays):,.2f}."


def _add_on_prices(catalog: Catalog, accounts: Accounts, list_prices: Floats) -> Floats:
    """Price each requirement as an add-on: as the page says, or else as the bills show, or else at its value.

    The bills show a price if most accounts with just that add-on pay the same amount above their tier's list price.
    """
    prices = catalog.value.copy()
    pointers = accounts.add_ons.indptr
    with_one: Ints = np.flatnonzero((np.diff(pointers) == 1) & ~np.isnan(accounts.pays))
    add_on = accounts.add_ons.indices[pointers[with_one]]
    extra = np.round(accounts.pays[with_one] - list_prices[accounts.tier[with_one]], 2)
    for requirement in np.unique(add_on):
        amounts, counts = np.unique(extra[add_on == requirement], return_counts=True)
        if counts.max() > max(counts.sum() / 2, 1) and amounts[counts.argmax()] > 0:
            prices[requirement] = amounts[counts.argmax()]
    for requirement, price in catalog.add_on_prices.items():
        prices[requirement] = price
    return prices
