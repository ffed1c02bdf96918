"""Exports a run's plans as a file to hand on: CSV, xlsx, JSON, or a memo in Markdown."""

from typing import Literal

import polars as pl

from ..analysis.snapshot import Row, RunSnapshot
from ..backlog.pricing_page import KIND_HEADER, USAGE_LIMIT_KIND
from ..domain.catalog import match_key
from ..domain.findings import Finding
from ..warehouse.results import Results
from .markdown import to_markdown
from .spreadsheet import Rows, workbook
from .text_formats import to_csv, to_json
from .wording import overview
from .wording.backtests import latest_backtest
from .wording.memo import memo
from .wording.pricing_page import LIST_PRICE, PageFacts
from .wording.tier_tables import requirement_rows

ExportFormat = Literal["csv", "xlsx", "json", "md"]

_OPTIONAL_SHEETS = (
    "roadmap",
    "loads",
    "bottlenecks",
    "moves",
    "fit",
    "shifts",
    "revenue",
    "revenue_by_tier",
    "revenue_moves",
)  # tables exported if they have rows


def export(results: Results, run_id: int, format_: ExportFormat) -> tuple[bytes, list[Finding]]:
    """Return the content of a run's export, and warnings of whatever the format could not hold."""
    snapshot = results.snapshot(run_id)
    if format_ == "md":
        text = to_markdown(memo(snapshot, latest_backtest(results)))
        return f"{text}\n".encode(), []
    plan_items = _plan_items(snapshot)
    if format_ == "json":
        document = overview.document(snapshot) | {"plan_items": plan_items.to_dicts()}
        return to_json(document).encode(), []
    if format_ == "csv":
        rows = _with_pricing_page(snapshot, plan_items)
        # Excel needs the byte order mark to read accents.
        return to_csv(rows.columns, rows.iter_rows()).encode("utf-8-sig"), []
    return workbook(_sheets(snapshot, plan_items))


def _sheets(snapshot: RunSnapshot, plan_items: pl.DataFrame) -> dict[str, Rows]:
    """Return the rows of each sheet of the workbook, by the sheet's name."""
    frames = {"Plans": snapshot.plans.drop("run_id", "ordinal"), "Items": plan_items}
    for name in _OPTIONAL_SHEETS:
        table = snapshot.table(name)
        if not table.is_empty():
            frames[name.replace("_", " ").capitalize()] = _with_names(snapshot, table.drop("run_id"))
    frames["Findings"] = snapshot.findings.drop("run_id")

    sheets: dict[str, Rows] = {}
    if snapshot.tiers:
        sheets["Tiers"] = _tiers_sheet(snapshot)
    for name, frame in frames.items():
        sheets[name] = [frame.columns, *frame.rows()]
    return sheets


def _plan_items(snapshot: RunSnapshot) -> pl.DataFrame:
    """Return a row for each requirement in each plan, with its figures, its stability and any release that adds it."""
    requirements = snapshot.requirements.select("requirement", "name", "value", "cost", "probability", "expected_value")
    stability = snapshot.stability.select("tier", "requirement", "selected_share", method=pl.lit(snapshot.method))
    first_columns = ["run_id", "tier", "method", "requirement", "name"]
    plan_items = (
        snapshot.all_plan_items.join(requirements, on="requirement", maintain_order="left")
        .join(stability, on=["tier", "method", "requirement"], how="left", maintain_order="left")
        .select(*first_columns, pl.exclude(first_columns))
    )
    if not snapshot.releases:
        return plan_items
    releases = snapshot.table("roadmap").select("method", "requirement", "release")
    return plan_items.join(releases, on=["method", "requirement"], how="left", maintain_order="left")


def _with_pricing_page(snapshot: RunSnapshot, plan_items: pl.DataFrame) -> pl.DataFrame:
    """Add the columns `list_price`, `add_on` and `usage_limit`, each only if the run has any such thing.

    A usage limit that is no requirement gets a row for each planned tier, which has a name but no id.
    """
    page = PageFacts.of_run(snapshot)
    keys = ["tier", "requirement"]
    rows = plan_items
    if page.usage_limits:
        limits = snapshot.table("usage_limits").sort("ordinal", maintain_order=True).rename({"cell": "usage_limit"})
        others = limits.filter(pl.col("requirement").is_null(), pl.col("tier").is_in(snapshot.tiers))
        rows = rows.join(limits.select(*keys, "usage_limit"), on=keys, how="left", maintain_order="left")
        others = others.drop("ordinal").with_columns(method=pl.lit(snapshot.method))
        rows = pl.concat([rows, others], how="diagonal")
    if page.has_add_ons:
        on_sale = snapshot.table("today").select("tier", "add_ons")
        rows = rows.join(on_sale, on="tier", how="left", maintain_order="left")
        is_add_on = pl.col("add_ons").list.contains(pl.col("requirement")).fill_null(False) & ~pl.col("selected")
        rows = rows.with_columns(add_on=is_add_on).drop("add_ons")
    list_prices = snapshot.tier_plans.select("tier", "list_price").drop_nulls().unique()
    if list_prices.is_empty():
        return rows
    return rows.join(list_prices, on="tier", how="left", maintain_order="left")


def _with_names(snapshot: RunSnapshot, rows: pl.DataFrame) -> pl.DataFrame:
    """Put the requirements' names beside their ids, if the rows have any."""
    if "requirement" not in rows.columns:
        return rows
    names = rows["requirement"].replace_strict(snapshot.names).alias("name")
    return rows.insert_column(rows.get_column_index("requirement") + 1, names)


def _tiers_sheet(snapshot: RunSnapshot) -> Rows:
    """Return the planned pricing page, in a form that `[today]` can read back.

    A tier may be named like one of the descriptive columns. That column is then left out, so that no header repeats.
    """
    page = PageFacts.of_run(snapshot)
    tiers = snapshot.planned_tiers
    rows: list[tuple[Row, list[object]]] = []  # the descriptive cells by column, and the tiers' cells
    if any(map(page.list_price_text, tiers)):
        rows.append(({"requirement": LIST_PRICE}, [page.list_price(tier) for tier in tiers]))
    limit_ids = {limit.requirement for limit in page.usage_limits}
    for row in requirement_rows(snapshot):
        if row["requirement"] in limit_ids:
            row[KIND_HEADER] = USAGE_LIMIT_KIND
        rows.append((row, [_tier_cell(page, plan_item) for plan_item in row["tiers"]]))
    for limit in page.usage_limits:
        if limit.requirement is None:
            description = {"requirement": limit.name, KIND_HEADER: USAGE_LIMIT_KIND}
            rows.append((description, [limit.cells.get(tier) or None for tier in tiers]))

    tier_keys = {match_key(tier) for tier in tiers}
    before = ["requirement", *(column for column in ("name", "value", "probability") if column not in tier_keys)]
    after = []
    if page.usage_limits and KIND_HEADER not in tier_keys:
        after.append(KIND_HEADER)
    header = [*before, *tiers, *after]
    return [header, *([*map(row.get, before), *cells, *map(row.get, after)] for row, cells in rows)]


def _tier_cell(page: PageFacts, plan_item: Row) -> str | None:
    written = page.cell(plan_item)
    if written is None and plan_item["selected"]:
        return "yes"
    return written or None
