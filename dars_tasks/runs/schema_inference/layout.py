"""Whether an export has a row for each purchase, a list in a cell, or a column for each requirement."""

import re

from ...formats.vocabulary import mark_key
from ...sales.layouts import QUALIFIED_NO
from .column import ExportColumn
from .roles import Roles, fullest

# Columns of yes and no, or of small counts, that are no requirement.
_NO_REQUIREMENT = re.compile(
    r"(is |has )?(status|finished|progress|duration.*|consent|newsletter|.*opt ?in|accepts .*|active|paid|trial|test|"
    r"demo|deleted|churn(ed)?( label| value)?|cancel+ed|refunded|total|sum|count|age|children|"
    r"seats|users|senior citizen|dependents|married|paperless billing)"
)


def find_layout(roles: Roles) -> None:
    """Set the layout, with the columns of wide sales or the column and separator of lists."""
    is_sure = True
    if roles.export.baskets and roles.is_open("requirement"):
        roles.layout = "list"
        reason = "each row is a basket, with an item in each cell"
    elif ticks := _wide_columns(roles):
        roles.layout = "wide"
        roles.ticks = ticks
        reason = f"{len(ticks):,} columns say of each row whether it has the thing in their header"
        if _may_be_flags(roles):
            reason += "; if one column says what was sold instead, start again with --column requirement=HEADER"
            is_sure = False
        _propose_third_answers(roles)
    elif separator := _find_lists(roles):
        roles.layout = "list"
        reason = "a cell may name several things"
        roles.guesses.set("separator", separator, "between the things in a cell")
    else:
        reason = "each row is one purchase"
    roles.guesses.set("layout", roles.layout, reason, sure=is_sure)


def _may_be_flags(roles: Roles) -> bool:
    """Tell whether the ticks may be the flags of long sales, beside a column of items."""
    if len(roles.export.header.rows) > 1 or any(column.third_answers for column in roles.ticks):
        return False
    are_few = 2 * len(roles.ticks) < len(roles.export.columns) and not _has_row_per_customer(roles)
    return are_few or bool(_items_by_header(roles))


def _propose_third_answers(roles: Roles) -> None:
    """Take an answer that is neither yes nor no for a no. The reader knows those such as "No internet service"."""
    answers = sorted({text for column in roles.ticks for text in column.third_answers})
    if unknown := [text for text in answers if not re.match(QUALIFIED_NO, mark_key(text))]:
        roles.guesses.set("not_bought", unknown, "they stand among yes and no, and are taken for no", sure=False)


def _items_by_header(roles: Roles) -> list[ExportColumn]:
    """Return the columns whose header says that they name what was sold."""

    def fits(column: ExportColumn) -> bool:
        if not column.roles & {"requirement", "price"}:  # a price that is no number is a plan's id
            return False
        is_money = column.is_number and column.roles & {"price", "amount"}
        return not (is_money or column.is_date or column.is_ticks or column.is_email)

    columns = roles.unassigned(fits)
    return fullest([column for column in columns if 1 < column.distinct < column.filled] or columns)


def _has_row_per_customer(roles: Roles) -> bool:
    customers = [column for column in roles.export.columns if "customer" in column.roles and column.distinct > 1]
    return bool(customers) and all(column.distinct == roles.export.height for column in customers[:1])


def _wide_columns(roles: Roles) -> list[ExportColumn]:
    """Return the columns that each stand for a requirement, if they are enough to make the export wide."""
    if not roles.is_open("requirement"):
        return []
    candidates = roles.unassigned(_may_be_requirement)
    ticks = [column for column in candidates if column.is_ticks]
    # What each customer spends on a thing says as much as a tick.
    columns = [column for column in candidates if column.is_ticks or _may_be_spending(column)]
    width = len(roles.export.columns)
    is_survey = len(roles.export.header.rows) > 1
    if _items_by_header(roles):  # then the ticks may well be the flags of long sales, so it takes more of them
        is_wide = len(ticks) > 2 and (is_survey or len(ticks) >= width / 2 or _has_row_per_customer(roles))
    else:
        enough_ticks = len(ticks) > 1 and (is_survey or len(ticks) >= width / 4 or _has_row_per_customer(roles))
        is_wide = enough_ticks or len(columns) > max(2, width / 2)
    if not is_wide:
        return []
    return columns


def _may_be_requirement(column: ExportColumn) -> bool:
    return not (_NO_REQUIREMENT.fullmatch(column.words) or column.roles & {"quantity", "price", "amount"})


def _may_be_spending(column: ExportColumn) -> bool:
    return bool(column.header) and column.is_sparse_number and not column.is_attribute


def _find_lists(roles: Roles) -> str | None:
    """Take a column of lists for the items, if there is one, and return its separator."""
    named = _items_by_header(roles)
    lists = roles.unassigned(lambda column: (not named or column in named) and column.separator)
    if any("price" in column.roles and column.is_number for column in roles.export.columns):
        # A unit price is that of one thing, whatever commas its name has.
        lists = [column for column in lists if column.separator != ","]
    roles.assign("requirement", sorted(lists, key=lambda column: -column.distinct), "its cells are lists")
    if "requirement" not in roles.found:
        return None
    return roles.found["requirement"].separator
