"""What each cell of a billing export's columns `tier` and `add_ons` stands for: a tier, an add-on, or nothing known."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..backlog.items import WILDCARD, ItemIndex, matches_pattern
from ..domain.catalog import Catalog
from ..domain.findings import Finding, suggestion
from ..domain.phrases import listed
from ..formats.spelling import IdIndex, loose_key, quote_cell
from ..formats.vocabulary import mark_key
from ..settings.accounts import AccountsSettings
from .layouts import NOT_BOUGHT, without_multiple
from .plan_names import NameFinder, PlanNames

_AROUND_ENTRIES = " []{}\"'"  # as where a program has written its list into the cell


@dataclass(frozen=True)
class BilledItem:
    """A tier or an add-on. With neither, it is something that the settings leave out."""

    tier: int = -1  # a position in `Catalog.today`
    grants: frozenset[int] = frozenset()
    by_words: bool = False  # whether only the words of its name say which tier it is


class BilledItems:
    """An index of all that a billing export may name. `plans` are the distinct cells of its column `tier`."""

    def __init__(self, catalog: Catalog, settings: AccountsSettings, plans: Iterable[str]) -> None:
        self._settings = settings
        self._tiers = IdIndex(catalog.today)
        self._plan_names = PlanNames(self._tiers.ids, plans)
        self._ids = IdIndex(catalog.ids)
        self._names = IdIndex(catalog.names)
        self._items = ItemIndex(catalog.ids, catalog.items)
        grants_by_name = {name: frozenset({position}) for position, name in enumerate(catalog.names)}
        grants_by_name |= {name: frozenset(self._items.grants(name) or ()) for name in self._items.names}
        self._add_on_names = NameFinder((grants, name) for name, grants in grants_by_name.items())
        self._stated = {loose_key(plan): name for plan, name in settings.tiers.items()}
        # Of several patterns that match, the longest says most.
        self._patterns = sorted((key for key in self._stated if WILDCARD in key), key=len, reverse=True)

    def setting_errors(self) -> list[Finding]:
        """Return an error for each name under `tiers` that is neither a tier nor an add-on."""
        errors = []
        for name in dict.fromkeys(self._settings.tiers.values()):
            if self._stated_item(name) is None:
                hint = suggestion(name, self._tiers.ids) or f" The tiers are {listed(self._tiers.ids)}."
                message = f"accounts.tiers names {quote_cell(name)}, which is no tier of [today] and no add-on.{hint}"
                errors.append(Finding("error", "unknown_tier", message))
        return errors

    def find(self, plan: str) -> BilledItem | None:
        """Return what a cell of `tier` stands for, or None if that is unknown. What is stated goes before a guess."""
        key = loose_key(plan)
        if key in self._stated:
            return self._stated_item(self._stated[key])
        if not key:
            return BilledItem()
        if named := self._named(plan):
            return named
        for pattern in self._patterns:
            if matches_pattern(key, tuple(pattern.split(WILDCARD))):
                return self._stated_item(self._stated[pattern])
        tier = self._plan_names.tier(plan)
        if tier is not None:
            return BilledItem(tier, by_words=True)
        return self._add_on(plan)

    def add_ons(self, cell: str) -> tuple[set[int], list[str]]:
        """Return the requirements that a cell of `add_ons` grants, and those of its entries that are unknown."""
        granted: set[int] = set()
        unknown = []
        for entry in self._entries(cell):
            item = self.find(entry) or self.find(without_multiple(entry))
            if item and item.tier >= 0:  # here a requirement is meant, even if a tier has its name
                item = self._add_on(entry)
            if item:
                granted |= item.grants
            elif mark_key(entry) not in NOT_BOUGHT:
                unknown.append(entry)
        return granted, unknown

    def _entries(self, cell: str) -> list[str]:
        """Split a list at the separator, and then at commas and bars. A name that holds one of them stays whole."""
        entries = [cell]
        for separator in (re.escape(self._settings.separator), r"[,|\n]"):
            parts = []
            for entry in entries:
                if self._named(entry) or self._items.grants(entry, by_pattern=False):
                    parts.append(entry)
                else:
                    parts += [part.strip(_AROUND_ENTRIES) for part in re.split(separator, entry)]
            entries = parts
        return [entry for entry in entries if entry]

    def _stated_item(self, name: str) -> BilledItem | None:
        if not name:
            return BilledItem()
        return self._named(name) or self._add_on(name)

    def _named(self, text: str) -> BilledItem | None:
        """Return the tier or the requirement whose id or name this text is."""
        tier = self._tiers.find(text)
        if tier is not None:
            return BilledItem(tier)
        if self._ids.find(text) is not None:
            return self._add_on(text)
        position = self._names.find(text)
        if position is not None:
            return BilledItem(grants=frozenset({position}))
        return None

    def _add_on(self, text: str) -> BilledItem | None:
        granted = self._items.grants(text)
        if granted is not None:
            return BilledItem(grants=frozenset(granted))
        if by_words := self._add_on_names.find_add_on(text):
            return BilledItem(grants=by_words)
        return None
