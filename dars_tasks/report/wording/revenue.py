"""Words the forecast of revenue: what the plans and single moves would bring, and whom they touch."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted, listed
from ...domain.plan import REVENUE, TODAY
from ..blocks import Block, Figure, Heading, TextTable, amount, count, percent_gain, share
from .name_lists import listed_names

MODEL_CAVEAT = (
    "The forecasts come from a model of how today's accounts would choose again, which has been checked only in "
    "simulation. It sets no prices and counts no new customers. Test a move on a few accounts before you make it."
)
_SWITCH_COLUMNS = ("Upgrade", "Downgrade", "Leave")
_MOVES_SHOWN = 10
_MOST_OF_THE_VALUE = 0.5
_WHOLE_MONEY_FROM = 1_000  # of today's revenue; above it, cents would suggest a precision that no forecast has


def has_forecast(snapshot: RunSnapshot) -> bool:
    """Tell whether the run could forecast revenue, even if its main method has no plan."""
    return not (snapshot.table("revenue").is_empty() and snapshot.table("revenue_moves").is_empty())


def document(snapshot: RunSnapshot) -> dict[str, Any]:
    """Return the tables on revenue as JSON-ready data."""
    names = ("revenue", "revenue_by_tier", "revenue_moves")
    return {name: snapshot.table(name).drop("run_id").to_dicts() for name in names}


def money(snapshot: RunSnapshot, value: float, *, signed: bool = False) -> Figure:
    """Format an amount of revenue, in whole units unless the company's revenue is small."""
    if max(snapshot.table("revenue")["today"], default=0) < _WHOLE_MONEY_FROM:
        return amount(value, signed=signed)
    if signed and round(value):
        return Figure(f"{value:+,.0f}")
    return Figure(f"{value:z,.0f}")


def change_text(snapshot: RunSnapshot, row: Row) -> str:
    """Word a forecast with its range, such as "+3,100 (+900 to +5,300)"."""
    return f"{money(snapshot, row['change'], signed=True)} ({_range(snapshot, row['change_low'], row['change_high'])})"


def outcome(snapshot: RunSnapshot, row: Row) -> str:
    """Say what a row of `revenue` forecasts, as a share of today's revenue and in money."""
    ratio = ""
    if row["today"]:
        ratio = f", or {percent_gain(row['change'] / row['today'], signed=True)}"
    return (
        f"Today's revenue of {money(snapshot, row['today'])} per period is forecast to change by "
        f"{change_text(snapshot, row)}{ratio}."
    )


def switches(row: Row) -> str:
    """Say how many accounts are forecast to upgrade, downgrade and leave."""
    if not (row["upgrades"] or row["downgrades"] or row["leaves"]):
        return "No account would change its tier."
    return (
        f"About {counted(row['upgrades'], 'account')} would upgrade, {row['downgrades']:,} would downgrade and "
        f"{row['leaves']:,} would leave."
    )


def exposure(snapshot: RunSnapshot, row: Row) -> str:
    """Give the counts that need no model: who would lose a feature, and who could pay less."""
    losing = "no account would lose a feature that it uses"
    if row["losing_accounts"]:
        accounts = counted(row["losing_accounts"], "account")
        losing = f"{accounts}, paying {money(snapshot, row['losing_pay'])} today, would lose a feature in use"
    saving = "None could pay less than today."
    if row["could_pay_less"]:
        saving = f"{row['could_pay_less']:,} could now pay less, by {money(snapshot, row['could_save'])} in all."
    return f"Counted without any model: {losing}. {saving}"


def accounts_summary(snapshot: RunSnapshot) -> list[Block]:
    """Say what the recommended plans do to the accounts, unless they touch none."""
    row = snapshot.forecast
    if row is None or not _touches_anyone(row):
        return []
    return [f"{switches(row)} {exposure(snapshot, row)}", *_stranded(snapshot)]


def _stranded(snapshot: RunSnapshot) -> list[Block]:
    """Name each feature that stays in a tier but loses most of its value there, which the counts do not show."""
    keys = ["tier", "requirement"]
    today = snapshot.all_plan_items.filter("selected", method=TODAY).select(*keys, before="penalty")
    planned = snapshot.all_plan_items.filter("selected", method=snapshot.method).join(
        today, keys, maintain_order="left"
    )
    names = snapshot.names
    return [
        f"{names[row['requirement']]} stays in {row['tier']}, but loses {share(row['penalty'])} of its value there "
        f"through the change to {names[row['penalty_cause']]}."
        for row in planned.filter(pl.col("penalty") - pl.col("before") > _MOST_OF_THE_VALUE).to_dicts()
    ]


def method_table(snapshot: RunSnapshot) -> list[Block]:
    """Show each method's forecast beside its counts."""
    rows = snapshot.table("revenue").to_dicts()
    if not rows:
        return []
    legend = (
        f"Today {counted(rows[0]['accounts'], 'account')} pay {money(snapshot, rows[0]['today'])} per period. The "
        "range is meant to hold the truth four times in five."
    )
    return [*_forecast_tables(snapshot, "Plan by", [(row["method"], row) for row in rows]), legend]


def tier_table(snapshot: RunSnapshot) -> list[Block]:
    """Show what the accounts of each of today's tiers would do under the recommended plans."""
    if snapshot.forecast is None or not _touches_anyone(snapshot.forecast):
        return []
    by_tier = snapshot.table("revenue_by_tier").filter(method=snapshot.method).to_dicts()
    rows = [
        [row["tier"], money(snapshot, row["today"]), money(snapshot, row["change"], signed=True), *_switch_cells(row)]
        for row in by_tier
    ]
    return [
        TextTable(("Accounts on", "Pay today", "Forecast", *_SWITCH_COLUMNS), rows),
        _exposure_table(snapshot, [(row["tier"], row) for row in by_tier]),
    ]


def moves_worth_testing(snapshot: RunSnapshot, tier: str | None = None) -> list[Block]:
    """Show the single moves that gain when the data are read cautiously. `tier` picks those that touch it."""
    moves = snapshot.table("revenue_moves")
    if moves.is_empty():
        return []
    worth_testing = moves.filter("worth_testing")
    subject = "move"
    if tier is not None:
        worth_testing = worth_testing.filter(pl.col("tiers").list.contains(tier))
        subject = f"move in {tier}"
    if worth_testing.is_empty():
        return [f"No single {subject} is worth testing: none gains under the plausible readings of the data."]
    note = "Each forecast is for that move alone. Moves that draw on the same accounts do not add up."
    if len(worth_testing) > _MOVES_SHOWN:
        note += f" These are the best of {len(worth_testing):,}; the view latest_revenue_moves has all."
    return [*_move_tables(snapshot, worth_testing.head(_MOVES_SHOWN)), note]


def steps(snapshot: RunSnapshot) -> list[Block]:
    """Show the best plans within one change per tier, two and so on, if the method `revenue` made more than one."""
    rows = snapshot.table("moves").drop_nulls("revenue_change")
    cells: dict[str, list[str]] = {}
    for _, step in rows.group_by("max_changes", maintain_order=True):
        first = step.row(0, named=True)
        changes = _changes_text(snapshot, step)
        if changes:
            most = count(max(step["changes"]))
            forecast = money(snapshot, first["revenue_change"], signed=True)
            cells[most] = [most, changes, forecast, _range(snapshot, first["revenue_low"], first["revenue_high"])]
    if len(cells) < 2:
        return []
    return [
        Heading("The best few changes together"),
        TextTable(("Most per tier", "Changes", "Forecast", "Range"), list(cells.values())),
    ]


def describe_moves(snapshot: RunSnapshot, tier: str | None = None) -> list[Block]:
    """Word all that `dars moves` has to say of revenue."""
    if not has_forecast(snapshot):
        return []
    blocks = [Heading("Moves worth testing"), *moves_worth_testing(snapshot, tier), *steps(snapshot)]
    if snapshot.forecast is not None and _touches_anyone(snapshot.forecast):
        blocks += [Heading(f"The {snapshot.method} plan"), outcome(snapshot, snapshot.forecast)]
        blocks += [*accounts_summary(snapshot), *tier_table(snapshot)]
    return [*blocks, MODEL_CAVEAT]


def moves_of(snapshot: RunSnapshot, requirement: str) -> pl.DataFrame:
    """Return the rows of `revenue_moves` that start from one requirement."""
    return snapshot.table("revenue_moves").filter(requirement=requirement).drop("run_id")


def explain_requirement(snapshot: RunSnapshot, tier: str, requirement: str) -> list[Block]:
    """Say what moving a requirement would do to the revenue, and so why the plan does or does not move it."""
    if not has_forecast(snapshot) or tier not in snapshot.tiers:
        return []
    moves = moves_of(snapshot, requirement)
    if moves.is_empty():
        return ["The rules and the tiers' settings allow no move of it alone, so there is no forecast for one."]
    blocks: list[Block] = []
    if snapshot.method == REVENUE:
        blocks += _why_moved_or_not(snapshot, tier, requirement, moves.filter(pl.col("tiers").list.contains(tier)))
    return [
        *blocks,
        "What each move of it would do to the revenue per period:",
        *_move_tables(snapshot, moves),
        MODEL_CAVEAT,
    ]


def explain_tier(snapshot: RunSnapshot, tier: str) -> list[Block]:
    """Say what the plans do to the accounts of one tier, and which moves in it are worth testing."""
    rows = snapshot.table("revenue_by_tier").filter(method=snapshot.method, tier=tier).to_dicts()
    if not rows:
        return []
    row = rows[0]
    blocks: list[Block] = [
        Heading(f"{tier}: {counted(row['accounts'], 'account')} pay {money(snapshot, row['today'])}")
    ]
    if _touches_anyone(row):
        change = money(snapshot, row["change"], signed=True)
        blocks.append(
            f"Under the plan that is forecast to change by {change}. {switches(row)} {exposure(snapshot, row)}"
        )
    else:
        blocks.append("The plan touches none of them.")
    return [*blocks, *moves_worth_testing(snapshot, tier), MODEL_CAVEAT]


def move_text(snapshot: RunSnapshot, move: Row) -> str:
    """Word a row of `revenue_moves` as what to do, such as "Drop Live chat from starter"."""
    names = listed_names([move["requirement"], *move["along"]], snapshot.names)
    if move["move"] == "add":
        return f"Add {names} to {listed(move['tiers'])}"
    return f"Drop {names} from {listed(move['tiers'])}"


def _forecast_tables(snapshot: RunSnapshot, header: str, labelled: Sequence[tuple[str, Row]]) -> list[Block]:
    """Show some forecasts, and below them their counts. One table would be too wide for a terminal."""
    rows = [
        [
            label,
            money(snapshot, row["change"], signed=True),
            _range(snapshot, row["change_low"], row["change_high"]),
            *_switch_cells(row),
        ]
        for label, row in labelled
    ]
    return [TextTable((header, "Forecast", "Range", *_SWITCH_COLUMNS), rows), _exposure_table(snapshot, labelled)]


def _switch_cells(row: Row) -> list[str]:
    return [count(row[column]) for column in ("upgrades", "downgrades", "leaves")]


def _exposure_table(snapshot: RunSnapshot, labelled: Sequence[tuple[str, Row]]) -> TextTable:
    rows = [
        [label, count(row["losing_accounts"]), money(snapshot, row["losing_pay"]), count(row["could_pay_less"])]
        for label, row in labelled
    ]
    return TextTable(("Counted, with no model", "Lose a feature", "They pay", "Could pay less"), rows)


def _move_tables(snapshot: RunSnapshot, moves: pl.DataFrame) -> list[Block]:
    return _forecast_tables(snapshot, "Move", [(move_text(snapshot, move), move) for move in moves.to_dicts()])


def _range(snapshot: RunSnapshot, low: float, high: float) -> Figure:
    return Figure(f"{money(snapshot, low, signed=True)} to {money(snapshot, high, signed=True)}")


def _touches_anyone(row: Row) -> bool:
    return any(row[column] for column in ("change", "losing_accounts", "could_pay_less"))


def _changes_text(snapshot: RunSnapshot, step: pl.DataFrame) -> str:
    """Word what one step adds to each tier and drops from it."""
    parts = []
    for row in step.to_dicts():
        if row["added"]:
            parts.append(f"add {listed_names(row['added'], snapshot.names)} to {row['tier']}")
        if row["dropped"]:
            parts.append(f"drop {listed_names(row['dropped'], snapshot.names)} from {row['tier']}")
    return "; ".join(parts)


def _why_moved_or_not(snapshot: RunSnapshot, tier: str, requirement: str, moves: pl.DataFrame) -> list[Block]:
    """Say whether the plan moves a requirement in this tier, and how that squares with its moves there."""
    today = snapshot.table("today").filter(tier=tier)["requirements"].to_list()
    if not today or moves.is_empty():
        return []
    is_worth_testing = moves["worth_testing"].any()
    if (requirement in today[0]) != (requirement in snapshot.selected(tier)):
        if is_worth_testing:
            return ["That is a change from today. It gains under the plausible readings of the data."]
        return ["That is a change from today. It is not made for its own gain, but for the settings or other changes."]
    if is_worth_testing:
        return ["It stays as it is today. Moving it is worth testing, but the plan gains more by its other changes."]
    if max(moves["change"]) > 0:
        return ["It stays as it is today. Moving it might gain, but not under the plausible readings of the data."]
    return ["It stays as it is today, since moving it is forecast to gain nothing."]
