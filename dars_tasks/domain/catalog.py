"""The requirements and what is stated about them. Everything downstream refers to one by its position here."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .findings import bad_input, suggestion

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

RuleKind = Literal[
    "requires", "requires_any", "conflicts", "together", "exactly_one", "at_least_one", "at_most_one", "always",
    "never", "consists_of",
]  # fmt: skip


def match_key(text: str) -> str:
    """Return the form in which names and ids are compared: trimmed, caseless and in one Unicode form."""
    return unicodedata.normalize("NFC", text.strip().casefold())


def header_key(text: str) -> str:
    """Return the form in which headers are compared: that of `match_key`, less spaces, dashes and underscores."""
    return re.sub(r"[\s_-]", "", match_key(text))


@dataclass(frozen=True)
class Rule:
    """A hard constraint on one requirement, or between it and others."""

    kind: RuleKind
    requirement: int
    others: tuple[int, ...] = ()
    line: int | None = None  # in the rules file

    @property
    def members(self) -> tuple[int, ...]:
        """All the requirements that the rule names, each once."""
        return tuple(dict.fromkeys((self.requirement, *self.others)))


@dataclass(frozen=True)
class Bundle:
    """Requirements that together have a stated value other than their sum."""

    members: tuple[int, ...]
    value: float


@dataclass(frozen=True)
class Item:
    """Something that a sales row says was sold, and the requirements that it grants."""

    name: str  # a * stands for any text
    grants: tuple[int, ...]


@dataclass(frozen=True)
class StatedDependency:
    """A dependency that the user states, as opposed to one that is mined from the sales."""

    requirement: int
    depends_on: int
    strength: float


@dataclass(frozen=True)
class UsageLimit:
    """A row of amounts or words on the pricing page, such as the storage of each tier. No plan changes it."""

    name: str
    cells: Mapping[str, str]  # as written, by the name of today's tier
    requirement: int | None = None  # if the row names one


@dataclass(frozen=True, eq=False)
class Catalog:
    """The requirements with all that is stated about them. Each array has an entry per requirement."""

    ids: tuple[str, ...]
    names: tuple[str, ...]  # the id where no name is given
    value: Floats
    cost: Floats  # NaN where none is given
    stated_probability: Floats  # NaN where none is given
    rules: tuple[Rule, ...] = ()
    bundles: tuple[Bundle, ...] = ()
    stated_dependencies: tuple[StatedDependency, ...] = ()
    items: tuple[Item, ...] = field(default=(), kw_only=True)  # needed only to read the sales, and not stored
    today: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # what each tier holds now, by its name
    # These three have the keys of `today`, for the tiers of which the pricing page says so.
    list_prices: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    price_cells: Mapping[str, str] = field(default_factory=dict, kw_only=True)  # as written, such as "Contact sales"
    add_ons: Mapping[str, tuple[int, ...]] = field(default_factory=dict, kw_only=True)  # not held, but on sale
    add_on_prices: Mapping[int, float] = field(default_factory=dict, kw_only=True)  # by requirement, where stated
    usage_limits: tuple[UsageLimit, ...] = field(default=(), kw_only=True)
    # The first and last day number of each stated period on sale, by requirement. Needed only to mine, and not stored.
    on_sale: Mapping[int, tuple[tuple[int, int], ...]] = field(default_factory=dict, kw_only=True)
    # These two are read only for a roadmap.
    demands: Mapping[str, Floats] = field(default_factory=dict)  # what each requirement takes, by resource
    shipped: tuple[int, ...] | None = None  # what is in the product already
    unestimated: tuple[int, ...] = field(default=(), kw_only=True)  # what a roadmap lacks an estimate for

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each id's position, by its match key."""
        return {match_key(id_): position for position, id_ in enumerate(self.ids)}

    def probability(self, buyers: Ints | Floats, customers: int, entitled: Ints | None = None) -> Floats:
        """Return each requirement's stated probability, or else the share of the customers who buy it.

        If only the `entitled` could use it, the share who want it is unknown. It is then taken to lie midway between
        its share of all customers and its share of the entitled.
        """
        share = buyers / max(customers, 1)
        if entitled is not None:
            share = (share + buyers / np.maximum(entitled, 1)) / 2
        return np.where(np.isnan(self.stated_probability), share, self.stated_probability)

    def find(self, requirement: str, where: str = "") -> int:
        """Return the position of the requirement with this id, or raise an InputError that opens with `where`."""
        position = self.positions.get(match_key(requirement))
        if position is None:
            hint = suggestion(requirement, self.ids) or " Use an id from the requirements table."
            raise bad_input("unknown_requirement", f"{where}'{requirement}' is not a requirement.{hint}")
        return position

    def held_today(self, tier: str) -> tuple[int, ...] | None:
        """Return what the tier of this name holds today, or None if there is no such tier today."""
        for name, held in self.today.items():
            if match_key(name) == match_key(tier):
                return held
        return None

    def list_price(self, tier: str) -> float | None:
        """Return what the pricing page asks for the tier of this name, or None if it names no amount."""
        for name, price in self.list_prices.items():
            if match_key(name) == match_key(tier):
                return price
        return None

    def fixed_in(self, tier: str) -> tuple[int, ...]:
        """Return the requirements that can neither enter nor leave this tier of today's: the usage limits."""
        if self.held_today(tier) is None:
            return ()
        return tuple(limit.requirement for limit in self.usage_limits if limit.requirement is not None)

    def describe(self, rule: Rule) -> str:
        """Word a rule for the user, such as "sync requires api"."""
        first = self.ids[rule.requirement]
        others = [self.ids[other] for other in rule.others]
        group = ", ".join(self.ids[member] for member in rule.members)
        return {
            "requires": f"{first} requires {' and '.join(others)}",
            "requires_any": f"{first} requires {' or '.join(others)}",
            "conflicts": f"{first} conflicts with {' and '.join(others)}",
            "together": f"all or none of {group}",
            "exactly_one": f"exactly one of {group}",
            "at_least_one": f"at least one of {group}",
            "at_most_one": f"at most one of {group}",
            "always": f"always {group}",
            "never": f"never {group}",
            "consists_of": f"{first} consists of {' and '.join(others)}",
        }[rule.kind]
