"""Findings on which accounts of a billing export count, and which of their rows. None quotes a customer's id."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from ..domain.catalog import Catalog
from ..domain.findings import Finding
from ..domain.phrases import listed
from ..formats.spelling import IdIndex, quote_cell
from ..settings.accounts import AccountsSettings
from .billed_items import BilledItem
from .cells import as_toml
from .current_rows import CurrentRows
from .customers import Customers
from .records import Sales

_MOST_NAMED = 8
_CUSTOMERS_COMPARED = 1000  # with the tiers, to notice swapped columns
_SHORTEST_TELLING_ID = 3  # characters; a shorter id is part of any name by chance


@dataclass(frozen=True, eq=False)
class AccountFindings:
    """Words what became of the accounts and their rows."""

    sales: Sales
    customers: Customers
    current: CurrentRows
    catalog: Catalog
    settings: AccountsSettings

    def all(self, items: Sequence[BilledItem | None], unknown_add_ons: Sequence[list[str]]) -> list[Finding]:
        """Return all findings, given what each text of `tier` means and what each of `add_ons` has that is unknown."""
        return [
            self._accounts_per_tier(),
            *self._matched_by_words(items),
            *self._left_out(),
            *self._unknown_add_ons(unknown_add_ons),
            *self._several_rows(),
        ]

    def none_left(self, as_of: date | None) -> Finding:
        """Return the error that says why no account counts."""
        unknown = self.current.running.filter("is_unknown")
        tiers = IdIndex(self.catalog.today)
        if any(tiers.find(id_) is not None for id_ in self.customers.ids["id"].head(_CUSTOMERS_COMPARED)):
            cause = "The customer column holds tiers: are the two swapped? Check `columns` in [accounts]."
        elif unknown.height:
            # If the wrong column is mapped, a text that only one account has may be its name.
            shared = unknown.filter(pl.col("account").n_unique().over("plan") > 1)
            names, remedy = self._plans_and_remedy(shared)
            cause = f"None is on a tier of [today], which has {listed(tiers.ids)}.{names} {remedy}"
        elif self.current.running.height:
            cause = "The running rows are all add-ons, or left out by accounts.tiers. Check the column `tier`."
        else:
            cause = (
                f"By {as_of}, every subscription has ended, was taken back or has the quantity 0. Export them again, "
                "pass an earlier --as-of, or check `until` and `quantity` in [accounts]."
            )
        return Finding("error", "no_accounts", f"No account is left. {cause}", self.sales.files[-1].name)

    def _accounts_per_tier(self) -> Finding:
        tier = self.current.of_tiers.unique("account")["tier"]
        parts = [f"{name} {(tier == position).sum():,}" for position, name in enumerate(self.catalog.today)]
        return Finding("info", "accounts", f"Accounts by tier: {', '.join(parts)}.", count=len(tier))

    def _matched_by_words(self, items: Sequence[BilledItem | None]) -> list[Finding]:
        """Show which prices were taken for a tier by their words, so that a wrong guess can be seen."""
        guessed = [code for code, item in enumerate(items) if item and item.by_words]
        rows = self.current.of_tiers.filter(pl.col("plan").is_in(guessed))
        parts = []
        for position, tier in enumerate(self.catalog.today):
            if names := self._commonest(self._with_texts(rows.filter(tier=position))):
                parts.append(f"{tier} for {listed(map(quote_cell, names), _MOST_NAMED)}")
        if not parts:
            return []
        message = f"Tiers told from the words of a price: {'; '.join(parts)}. accounts.tiers overrides that."
        return [Finding("info", "matched_plans", message, count=rows["account"].n_unique())]

    def _left_out(self) -> list[Finding]:
        """Report the accounts that do not count, and the unknown rows of those that do."""
        running, counting = self.current.running, self.current.of_tiers
        others = running.join(counting, on="account", how="anti")
        on_other_plans = others.filter("is_unknown")
        only_add_ons = others.filter(pl.col("add_on") >= 0).join(on_other_plans, on="account", how="anti")
        beside = running.filter("is_unknown").join(counting, on="account", how="semi")
        findings = []
        if on_other_plans.height:
            names, remedy = self._plans_and_remedy(on_other_plans)
            rest = f"They are left out, with their usage.{names} {remedy}"
            findings.append(self._warn("unknown_tier", "on a plan that is no tier of [today]", on_other_plans, rest))
        if only_add_ons.height:
            rest = "They are left out. Check that the export has their plans."
            findings.append(self._warn("only_add_ons", "with an add-on but no running tier", only_add_ons, rest))
        if beside.height:
            names, remedy = self._plans_and_remedy(beside)
            rest = f"They keep their tier, and such a row grants nothing and is not part of `pays`.{names} {remedy}"
            findings.append(self._warn("unknown_rows", "with a further row that is no tier or add-on", beside, rest))
        reported = pl.concat([counting, on_other_plans, only_add_ons])["account"].n_unique()
        if ended := self.customers.count - reported:
            message = (
                f"Accounts with no running subscription: {ended:,}. Their rows have ended, were taken back, have the "
                "quantity 0 or are left out by accounts.tiers. They do not count."
            )
            findings.append(Finding("info", "ended_accounts", message, count=ended))
        return findings

    def _unknown_add_ons(self, unknown: Sequence[list[str]]) -> list[Finding]:
        if not any(unknown):
            return []
        rows = pl.concat([self.current.of_tiers, self.current.of_add_ons])
        rows = rows.with_columns(text=pl.Series(unknown, dtype=pl.List(pl.String)).gather(rows["add_ons"]))
        rows = rows.filter(pl.col("text").list.len() > 0).explode("text")
        if rows.is_empty():
            return []
        rest = f"It is ignored.{_naming(self._commonest(rows))} If it grants requirements, list it in [items]."
        return [self._warn("unknown_add_on", "with an add-on that is no requirement", rows, rest)]

    def _several_rows(self) -> list[Finding]:
        """Report the accounts that have several rows of tiers, and how those are treated."""
        current = self.current
        of_tiers = current.running.filter(pl.col("tier") >= 0).join(current.of_tiers, on="account", how="semi")
        earlier = of_tiers.join(pl.concat([current.of_tiers, current.undecided]), on="record", how="anti")
        map_date = 'name the column that says when each began with columns = { date = "..." } in [accounts]'
        findings = []
        if current.undecided.height:
            rest = f"Each gets the tier that holds most. If one has replaced the other, filter it out, or {map_date}."
            which = "on several tiers, of which none is the latest"
            findings.append(self._warn("several_tiers", which, current.undecided, rest))
        if count := earlier["account"].n_unique():
            message = f"Accounts with earlier rows of a tier: {count:,}. The latest gives the tier and the amount."
            findings.append(Finding("info", "earlier_rows", message, count=count))
        renewed = earlier.join(current.of_tiers, on=["account", "plan"], how="semi")
        can_end = "until" in self.sales.texts or self.settings.window_days or self.settings.refund
        if not can_end and renewed["account"].n_unique() > current.of_tiers["account"].n_unique() / 2:
            rest = (
                "These look like invoices, and nothing ends them, so an account or add-on that is no longer paid for "
                "still counts. Map `until` to the end of the period, or set window_days in [accounts]."
            )
            findings.append(self._warn("never_ending", "that are billed for one plan again and again", renewed, rest))
        charges = pl.concat([current.of_tiers, current.of_add_ons]).filter(pl.col("amount") > 0)
        repeated = charges.filter(~pl.struct("account", "plan", "add_on").is_first_distinct())
        if repeated.height:
            rest = f"Their amounts are added up. If the rows are the invoices of several periods, {map_date}."
            findings.append(self._warn("repeated_plan", "with several current rows of one price", repeated, rest))
        return findings

    def _warn(self, check_name: str, which: str, rows: pl.DataFrame, rest: str) -> Finding:
        """Warn of the accounts of these rows, at the first of them."""
        count = rows["account"].n_unique()
        place = self.sales.place_of(rows["record"].sort()[0])
        return Finding("warning", check_name, f"Accounts {which}: {count:,}. {rest}", *place, count)

    def _plans_and_remedy(self, rows: pl.DataFrame) -> tuple[str, str]:
        """Return a sentence that names the commonest plans of these rows, and one that says how to place them."""
        names = self._commonest(self._with_texts(rows))
        example = as_toml(next(iter(names), "price_123"))
        remedy = (
            f'Say which tier or add-on each is with tiers = {{ {example} = "..." }} in [accounts], where "" leaves it '
            "out, or add it to [today]."
        )
        return _naming(names), remedy

    def _with_texts(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(text=self.sales.texts["requirement"]["text"].gather(rows["plan"]))

    def _commonest(self, rows: pl.DataFrame) -> dict[str, int]:
        """Count the accounts of each `text` that may be quoted, commonest first. A deal may bear its customer's id."""
        ids = self.sales.texts["customer"]["text"].gather(self.sales.records["customer"].gather(rows["record"]))
        id_ = pl.lit(ids).str.to_lowercase()
        is_in_text = pl.col("text").str.to_lowercase().str.contains(id_, literal=True)
        rows = rows.with_columns(tells=is_in_text & (id_.str.len_chars() >= _SHORTEST_TELLING_ID))
        totals = rows.group_by("text").agg(pl.col("account").n_unique(), pl.any("tells")).filter(~pl.col("tells"))
        counts = dict(totals.sort("account", "text", descending=[True, False]).select("text", "account").rows())
        return {text: counts[text] for text in self.sales.quotable(list(counts))}


def _naming(counts: dict[str, int]) -> str:
    if not counts:
        return ""
    parts = [f"{quote_cell(text)} ({count:,})" for text, count in counts.items()]
    return f" The commonest: {listed(parts, _MOST_NAMED)}."
