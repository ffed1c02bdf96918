"""Which column of the usage and which of the billing name the same accounts."""

from itertools import product

import polars as pl

from ...domain.findings import bad_input
from ...formats.spelling import tidy_ids, without_float_ending
from . import header_words
from .column import ExportColumn
from .roles import Roles

_WEIGHT_OF_HEADER = 4  # ids that count up from 1 overlap by chance, so an account's header must be able to decide
_ENOUGH_SHARED = 0.5  # of the ids of the file that has fewer; below it, the guess is unsure


def find_shared_customers(usage: Roles, billing: Roles) -> None:
    """Take for the customers the pair of columns whose ids overlap best. It is an error if none do."""
    ids = {column: _ids(column) for roles in (usage, billing) for column in _candidates(roles)}
    folded = {column: {id_.lower() for id_ in texts} for column, texts in ids.items()}

    def score(pair: tuple[ExportColumn, ExportColumn]) -> tuple[float, int]:
        """Weigh the shared ids by Jaccard's index, so that neither a country nor a person's address wins."""
        first, second = (folded[column] for column in pair)
        shared = len(first & second)
        weight = _WEIGHT_OF_HEADER ** sum(map(_is_of_accounts, pair))
        codes = sum(bool(header_words.CODE.search(column.words)) for column in pair)
        return weight * shared * shared / len(first | second), codes

    pair = max(product(_candidates(usage), _candidates(billing)), key=score, default=None)
    if pair is None or not score(pair)[0]:
        message = (
            f"No column has any account id that {billing.export.name} has, so the two cannot be joined. Export both "
            "with the same id, such as the billing system's customer id."
        )
        raise bad_input("no_match", message, usage.export.name)
    in_usage, in_billing = pair
    shared = len(folded[in_usage] & folded[in_billing])
    sure = shared >= _ENOUGH_SHARED * min(len(folded[in_usage]), len(folded[in_billing]))
    for roles, column, other in ((usage, in_usage, "billing"), (billing, in_billing, "usage")):
        if "customer" not in roles.found:
            roles.found["customer"] = column
            reason = f"{shared:,} of its {len(folded[column]):,} ids are in the {other} too"
            roles.guesses.note("customer", str(column), reason, sure=sure)
        if len(ids[in_usage] & ids[in_billing]) < shared:
            roles.guesses.set("ignore_customer_case", True, "the two files write the ids in different letter case")


def _candidates(roles: Roles) -> list[ExportColumn]:
    if "customer" in roles.found:
        return [roles.found["customer"]]

    def fits(column: ExportColumn) -> bool:
        if _is_of_accounts(column):
            return True
        is_measure = column.is_number and (not column.is_whole or column.roles & {"quantity", "price", "amount"})
        return column.distinct > 1 and not (column.is_date or column.is_attribute or is_measure)

    return roles.unassigned(fits)


def _ids(column: ExportColumn) -> set[str]:
    return set(pl.select(without_float_ending(tidy_ids(pl.lit(column.texts)))).to_series())


def _is_of_accounts(column: ExportColumn) -> bool:
    return bool(header_words.ACCOUNT.search(column.words))
