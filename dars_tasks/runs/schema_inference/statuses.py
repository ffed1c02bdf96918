"""The rows that are no sales, by a status, a flag or an amount of 0."""

from ...formats.numbers import readings
from ...sales.filters import toml
from ...sales.vocabulary import is_suspect, suspicion
from ...settings.sales import FilterValue
from .column import Column
from .lines import Lines


def filter_by_status(lines: Lines) -> None:
    """Statuses come before flags, since an amount that was refunded may be just a part."""
    suspects = lines.roles.free(
        lambda it: (
            it not in lines.mapped.values()
            and (is_suspect(it.title) or (lines.roles.layout == "long" and _may_be_status(lines, it)))
        )
    )
    for column in sorted(suspects, key=lambda it: it.is_number or it.is_date):
        cells = lines.cells(column)
        counts = dict(cells.filter(lines.counts & (lines.amounts >= 0)).value_counts(sort=True, name="n").iter_rows())
        if not (filters := suspicion(column.title if is_suspect(column.title) else "status", counts)):
            continue
        lines.deciding.append(column)
        if filters == {"drop": []} or ("keep" in filters and column.is_number and lines.guesses.settings.get("drop")):
            filters = _ask_which(lines, column, counts)
        for kind, values in filters.items():
            _apply(
                lines,
                kind,
                column,
                values,
                "these are refunds"
                if kind == "refund"
                else "the others are no sales"
                if kind == "keep"
                else "these are no sales",
            )


def _may_be_status(lines: Lines, column: Column) -> bool:
    """In unknown words, a status shows only by having few values, one of them on most rows."""
    known = lines.found["requirement"].roles and column.title.isascii()
    if known or column.roles or column.describes or column.is_number or not 1 < column.distinct <= 5:
        return False
    mostly_one = column.cells.value_counts(sort=True, name="n")["n"][0] >= 0.6 * len(column.cells)
    return mostly_one and all(lines.found[role].decides(column) < 0.95 for role in ("customer", "requirement"))


def _ask_which(lines: Lines, column: Column, counts: dict[str, int]) -> dict[str, list[FilterValue]]:
    ask = lines.guesses.ask
    if not ask or len(counts) > 8:
        reason = "it looks like a status or a flag; list under `drop` any of its values that are no sales"
        lines.guesses.note(f"rows by {column}", "all count", reason, sure=False)
        return {}
    question = "Are the {1:,} rows with {0} under {2} sales?"
    values = [value for value, rows in counts.items() if ask(question.format(toml(value), rows, column), ["yes", "no"])]
    return {"drop": [*values]}


def _apply(lines: Lines, kind: str, column: Column, values: list[FilterValue], reason: str) -> None:
    cells = lines.cells(column).str.to_lowercase()
    wanted = [str(value).lower() for value in values]
    zeros = [text for text in cells.unique() if 0 in readings(text)] if 0 in values else []
    hit = lines.counts & (cells.is_in(wanted + zeros) != (kind == "keep"))
    if values and int(hit.sum()) == int(lines.counts.sum()):
        return
    lines.guesses.settings.setdefault(kind, {})[str(column.key)] = values
    lines.guesses.note(kind, f"{column} = {toml(values)}", f"{reason}: {int(hit.sum()):,} of the rows")
    if kind == "refund":
        lines.amounts = (-lines.amounts.abs()).zip_with(hit, lines.amounts)
    else:
        lines.counts &= ~hit


def drop_free_lines(lines: Lines) -> None:
    money = lines.found.get("amount") or lines.found.get("price")
    if money and lines.roles.layout == "long" and (lines.counts & (money.numbers == 0)).any():
        lines.deciding.append(money)
        _apply(lines, "drop", money, [0], "a trial or a gift is no purchase")
