"""The settings of [sales] for usage: which account used which feature of a pricing page, as events or as counts."""

import re

from ...formats.vocabulary import NO, mark_key
from . import header_words
from .assignment import assign_roles
from .blanks import propose_fill_down, propose_max_rejected
from .column import ExportColumn, likely_members
from .dates import find_date
from .feature_names import FeatureNames
from .guests import propose_guests
from .proposal import Proposal
from .roles import BY_HEADER, Roles, fullest
from .statuses import add_filter, propose_status_filters

_MOST_NAMES = 20_000  # more distinct texts than any tracking plan has
_ACCOUNTS_FILLED = 0.5  # of the fullest candidate; events before a sign-in have no account
_COUNT = re.compile(
    r"\b(count|cnt|n|events|uses|usages?|times|calls|hits|clicks|sessions|occurrences|quantity|qty|total|anzahl)\b"
)
_NO_COUNT_OF_USE = re.compile(r"\b(seats?|employees?|price|amount|revenue|id)\b")
_USED = re.compile(r"(is |has |was )?(used|in use|adopted)")


def find_features(roles: Roles, names: FeatureNames) -> bool:
    """Find the column, or the headers, that name most of the page's features. Return whether any are named."""
    if "requirement" in roles.found:
        return names.count(roles.found["requirement"].texts) > 0
    headers = roles.unassigned(lambda column: names.find(column.header) and (column.is_ticks or column.is_number))
    counts = {column: names.count(column.texts) for column in roles.unassigned(_may_name_features)}
    best = max(counts, key=counts.__getitem__, default=None)
    if len(headers) > max([1, *counts.values()]):
        roles.layout = "wide"
        roles.ticks = headers
        roles.guesses.set("layout", "wide", f"{len(headers):,} headers are features of the pricing page")
        return True
    lists = [column for column in counts if column.separator and names.count(_members(column)) > counts[column]]
    if lists and (best is None or names.count(_members(lists[0])) >= counts[best]):
        roles.layout = "list"
        roles.assign("requirement", lists[:1], "its cells list features of the pricing page")
        roles.guesses.set("layout", "list", "a cell may name several features")
        roles.guesses.set("separator", lists[0].separator, "between the features in a cell")
        return True
    if best is None or not counts[best]:
        return False
    roles.assign("requirement", [best], f"it names {counts[best]:,} of the page's features")
    return True


def find_unmatched_features(roles: Roles) -> None:
    """Find the column that says what was used, where none of its names is on the page."""
    assign_roles(roles, ["requirement"])


def find_usage_details(roles: Roles) -> None:
    """Find the date and, in long usage, how often the feature was used."""
    find_date(roles)
    if roles.layout != "long":
        return

    def may_count(column: ExportColumn) -> bool:
        is_id = "customer" in column.roles and not _COUNT.search(column.words)
        return column.is_number and not (column.is_date or is_id or _NO_COUNT_OF_USE.search(column.words))

    numbers = fullest(roles.unassigned(may_count))
    roles.assign("quantity", [column for column in numbers if _COUNT.search(column.words)][:1], BY_HEADER)
    counts = [column for column in numbers if column.is_sparse_number and (column.numbers > 1).any()]
    roles.assign("quantity", counts[:1], "it holds counts, and 0 is no use", or_none=True)


def is_price(column: ExportColumn) -> bool:
    """Tell whether a column's header speaks of money, which usage has none of. A "total" may be one of events."""
    return "price" in column.roles or ("amount" in column.roles and not _COUNT.search(column.words))


def find_account(roles: Roles) -> None:
    """Find the customer of usage that has no billing to go by: the account, if there is one beside the person."""

    def fits(column: ExportColumn) -> bool:
        return bool(header_words.ACCOUNT.search(column.words)) and column.distinct > 1 and not column.is_ticks

    accounts = sorted(
        roles.unassigned(fits), key=lambda column: (column.is_attribute, not header_words.CODE.search(column.words))
    )
    roles.assign(
        "customer", fullest(accounts, _ACCOUNTS_FILLED)[:1], "by its header; an account, not a person, has a tier"
    )
    assign_roles(roles, ["customer"])


def propose_usage_settings(roles: Roles) -> Proposal:
    """Propose the settings that say which rows of the usage count."""
    proposal = Proposal(roles)
    propose_fill_down(proposal)
    propose_guests(proposal)
    for column in roles.unassigned(lambda column: _USED.fullmatch(column.words) and roles.layout == "long"):
        if denials := [text for text in column.texts if mark_key(text) in NO]:
            add_filter(proposal, "drop", column, [*denials], "these are no use")
    propose_status_filters(proposal)
    propose_max_rejected(proposal)
    proposal.set_fill_down()
    proposal.set_columns()
    return proposal


def used_names(proposal: Proposal) -> list[str]:
    """Return what the usage names, as the reader finds it, from the commonest to the rarest."""
    if proposal.roles.layout == "wide":
        return [column.header for column in (*proposal.roles.ticks, *proposal.roles.unassigned()) if column.header]
    counts = proposal.read().purchases().group_by("item").len()
    return counts.sort("len", "item", descending=[True, False])["item"].to_list()


def _may_name_features(column: ExportColumn) -> bool:
    """Leave out the ids and times of single events, which are too many to compare with the page."""
    return column.distinct <= _MOST_NAMES or bool(column.separator)


def _members(column: ExportColumn) -> set[str]:
    return {member for text in column.sample for member in likely_members(text, column.separator or "")}
