"""Giving each account its usage. This is the last place that sees a customer's id."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from ..domain.catalog import Catalog, Ints
from ..domain.findings import Finding, bad_input
from ..domain.phrases import counted, listed
from ..domain.purchases import Accounts, Purchases
from ..formats.spelling import without_float_ending
from ..settings.project import Settings
from .coverage import buyer_findings
from .parsed_sales import IdentifiedPurchases

USAGE_CUSTOMERS = "usage_customers"  # the finding whose count the next run compares its usage with
_LEAST_MATCHED = 0.1  # of the ids of the table that has fewer; below it, the two hold different kinds of id
_MOST_NAMED = 5
_NOT_BILLED, _LEFT_OUT = -2, -1  # in place of an account's position
# How one export may respell the ids of another, each with what to do about it.
_RESPELLINGS = (
    (pl.col("id").str.to_lowercase(), "letter case: set ignore_customer_case = true in [accounts]"),
    (
        without_float_ending(pl.col("id")).str.strip_chars_start("0"),
        "leading zeros or a final .0: export both columns as text",
    ),
)


def missing_table_errors(has_today: bool, has_sales: bool) -> list[Finding]:
    """Return an error for each table that the accounts need and the project lacks."""
    messages = []
    if not has_today:
        messages.append("[accounts] needs [today], which says what each tier holds. Add your pricing page as [today].")
    if not has_sales:
        messages.append("[accounts] needs [sales], which says which account uses what. Add your usage as [sales].")
    return [Finding("error", "missing_table", message) for message in messages]


def with_one_case_rule(settings: Settings) -> Settings:
    """Return the settings with `ignore_customer_case` in both tables if either has it, so that their ids match."""
    exports = (settings.sales, settings.accounts)
    if not any(export.ignore_customer_case for export in exports):
        return settings
    caseless = {export.section: export.model_copy(update={"ignore_customer_case": True}) for export in exports}
    return settings.model_copy(update=caseless)


def join_usage(
    usage: IdentifiedPurchases, billed: IdentifiedPurchases | None, catalog: Catalog
) -> tuple[Purchases, list[Finding]]:
    """Return the purchases to mine, with the findings on them. Raises InputError if hardly any id matches.

    With accounts there is a row for each, which holds what it uses of that which it could use.
    """
    used = usage.purchases
    if billed is None or billed.purchases.accounts is None:
        return used, buyer_findings(used, catalog)
    accounts = billed.purchases.accounts
    account_of = _match_customers(usage, billed)
    pairs = used.matrix.tocoo()
    has_account = account_of[pairs.row] >= 0
    account, requirement = account_of[pairs.row[has_account]], pairs.col[has_account].astype(np.int64)
    add_ons = accounts.add_ons.tocoo()
    is_add_on = np.isin(account * len(catalog) + requirement, add_ons.row.astype(np.int64) * len(catalog) + add_ons.col)
    is_entitled = accounts.holds[accounts.tier[account], requirement] | is_add_on
    coordinates = (account[is_entitled], requirement[is_entitled])
    matrix = csr_array((np.ones(len(coordinates[0]), dtype=bool), coordinates), shape=accounts.add_ons.shape)

    purchases = replace(billed.purchases, matrix=matrix, together=used.together)
    if used.packages is not None:
        users = np.flatnonzero(account_of >= 0)
        ones = np.ones(len(users), dtype=bool)
        by_account = csr_array((ones, (account_of[users], users)), shape=(purchases.customers, used.customers))
        purchases = replace(purchases, packages=replace(used.packages, owned=by_account @ used.packages.owned))
    if purchases.segment is None and used.segment is not None:
        segment = np.full(purchases.customers, -1, dtype=np.int64)
        segment[account_of[account_of >= 0]] = used.segment[account_of >= 0]
        purchases = replace(purchases, segment=segment, segments=used.segments)
    findings = [
        *_unmatched_findings(usage, billed, account_of, purchases),
        *_beyond_tier_warnings(account[~is_entitled], requirement[~is_entitled], accounts, catalog),
        *buyer_findings(purchases, catalog),
    ]
    return purchases, findings


def _match_customers(usage: IdentifiedPurchases, billed: IdentifiedPurchases) -> Ints:
    """Return the position of each customer's account, or why there is none. Refuse ids that hardly ever match."""
    both = usage.ids.join(billed.ids.unique("id").rename({"customer": "account"}), on="id")
    account_of = np.full(usage.purchases.customers, _NOT_BILLED, dtype=np.int64)
    account_of[both["customer"].to_numpy()] = both["account"].to_numpy()
    matched = np.count_nonzero(account_of >= 0)
    if np.count_nonzero(account_of != _NOT_BILLED) < _LEAST_MATCHED * min(len(account_of), billed.purchases.customers):
        remedy = _respelling_hint(usage, billed) or (
            " Both must hold the same kind of id, and not a user's in one and a company's in the other. Check which "
            "header `columns` maps to `customer` in each."
        )
        message = (
            f"Hardly any id matches: of {counted(len(account_of), 'customer')} in [sales], {matched:,} are among the "
            f"{billed.purchases.customers:,} in [accounts].{remedy}"
        )
        raise bad_input("unmatched_accounts", message)
    if not matched:
        message = "All the usage in [sales] is of accounts that have ended or are on no tier of [today]. Check both."
        raise bad_input("unmatched_accounts", message)
    return account_of


def _respelling_hint(usage: IdentifiedPurchases, billed: IdentifiedPurchases) -> str:
    """Say how many unmatched ids would match but for their spelling, after a space. It is empty if none would."""
    unmatched = usage.ids.join(billed.ids, on="id", how="anti")
    for respelt, remedy in _RESPELLINGS:
        alike = unmatched.with_columns(respelt).join(billed.ids.select(respelt), on="id", how="semi")
        if count := alike["customer"].n_unique():
            return f" The ids of {count:,} differ from an account's only in {remedy}."
    return ""


def _unmatched_findings(
    usage: IdentifiedPurchases, billed: IdentifiedPurchases, account_of: Ints, purchases: Purchases
) -> list[Finding]:
    """Report the usage that has no account, and the accounts that have no usage."""
    uses_any = np.diff(usage.purchases.matrix.indptr) > 0
    message = f"Customers in the usage: {len(account_of):,}, of whom {np.sum(account_of >= 0):,} have an account."
    findings = [Finding("info", USAGE_CUSTOMERS, message, count=len(account_of))]
    not_billed = int(np.count_nonzero(uses_any & (account_of == _NOT_BILLED)))
    left_out = int(np.count_nonzero(uses_any & (account_of == _LEFT_OUT)))
    if not_billed or left_out:
        parts = [f"Customers with usage but without an account: {not_billed + left_out:,}. Their usage is left out."]
        if left_out:
            parts.append(f"Of those, the account has ended or is on no tier of [today] for {left_out:,}.")
        if not_billed:
            remedy = " If they are on a free tier, add them there; else check that the export is complete."
            parts.append(f"For {not_billed:,}, no row of [accounts] counts.{_respelling_hint(usage, billed) or remedy}")
        findings.append(Finding("warning", "usage_without_account", " ".join(parts), count=not_billed + left_out))
    if idle := int(np.count_nonzero(np.diff(purchases.matrix.indptr) == 0)):
        message = f"Accounts that use nothing of what they could: {idle:,}. They still count."
        findings.append(Finding("info", "accounts_without_usage", message, count=idle))
    return findings


def _beyond_tier_warnings(account: Ints, requirement: Ints, accounts: Accounts, catalog: Catalog) -> list[Finding]:
    """Warn of these uses, to which the accounts are not entitled, and name the commonest."""
    if not len(account):
        return []
    uses = pl.DataFrame({"tier": accounts.tier[account], "requirement": requirement})
    counts = uses.group_by("tier", "requirement").len()
    counts = counts.sort("len", "tier", "requirement", descending=[True, False, False])
    parts = [f"{catalog.ids[used]} on {accounts.tiers[tier]} ({count:,})" for tier, used, count in counts.rows()]
    count = len(np.unique(account))
    message = (
        f"Accounts that use something beyond their tier, as in a trial or on an old plan: {count:,}. They count, but "
        f"that usage is left out. The commonest: {listed(parts, _MOST_NAMED)}. If the tier does hold it, correct "
        "[today]; if they have bought it, give it as an add-on in [accounts]."
    )
    return [Finding("warning", "usage_beyond_tier", message, count=count)]
