"""What each account pays: the amounts of its current rows, brought to one period and added up."""

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.findings import Finding
from ..domain.phrases import counted
from ..formats import limits
from ..formats.numbers import ambiguity_message, currency, number_readings, parse_numbers
from ..settings.accounts import AccountsSettings
from ..validation.checks import Check, Checker
from .current_rows import CurrentRows
from .plan_names import months_of, months_of_interval
from .records import Sales

_MONTHS = {"month": 1.0, "year": 12.0}
_PAYS_RANGE = Check("pays_range", "pays", "between", -limits.LARGEST_NUMBER, limits.LARGEST_NUMBER)
_YEAR_IN_MONTHLY_PRICES = (8, 12.5)  # a year costs twelve months, less a discount of up to a third
_MOST_OF_A_TIER = 0.6  # the share of its rows that two amounts must have, to be prices and not chance counts of seats
_IMPLAUSIBLE_RATIO = 4  # between what a tier costs per month if billed for one period, and if billed for another
_CENTS_RATIO = 50  # of the least amount to the list price; cents at half price reach it


def parse_amounts(sales: Sales, settings: AccountsSettings, checker: Checker) -> pl.DataFrame:
    """Return `text`, `value`, `ambiguous` and `unreadable` for each text of `pays`. A blank has no value."""
    if "pays" not in sales.texts:
        return pl.select(text=pl.lit(""), value=pl.lit(None, pl.Float64), ambiguous=False, unreadable=False)
    summaries = [file.summary for file in sales.files]
    amounts = parse_numbers(sales.texts["pays"].with_columns(fraction=False), summaries, settings.decimal)
    checked = amounts.select(pays=pl.when(pl.col("text") != "").then(pl.col("value").fill_null(np.inf)))
    fails = pl.Series(checker(settings.section, checked, [_PAYS_RANGE])[_PAYS_RANGE.name])
    return amounts.select("text", "ambiguous", value=pl.when(~fails).then("value"), unreadable=fails)


def recurring_amounts(
    sales: Sales, current: CurrentRows, amounts: pl.DataFrame, catalog: Catalog, settings: AccountsSettings
) -> tuple[pl.Series, list[Finding]]:
    """Return what each account pays per period, in order of account, with null where that is unknown."""
    rows = pl.concat([current.of_tiers, current.of_add_ons])
    if "pays" not in sales.texts:
        return pl.repeat(None, rows["account"].n_unique(), dtype=pl.Float64, eager=True), []
    of_rows = amounts[sales.codes("pays")[rows["record"].to_numpy()]]
    rows = _with_periods(sales, rows, settings).with_columns(
        of_rows["ambiguous"], of_rows["unreadable"], currency=_currencies(sales, rows, of_rows["text"])
    )
    amount = pl.col("amount")
    if settings.pays_in_cents:
        amount = amount / 100
    if settings.pays_per_unit:
        amount = amount * pl.col("quantity")
    period = _MONTHS[settings.pays_per]
    rows = rows.with_columns(pays=amount * period / pl.col("months").fill_null(period))
    commonest = rows.filter(pl.col("amount") != 0)["currency"].drop_nulls().mode().min()
    is_charged = (pl.col("amount") != 0).fill_null(False)
    rows = rows.with_columns(
        foreign=is_charged & (pl.col("currency") != pl.lit(commonest, pl.String)).fill_null(False),
        odd_interval=is_charged & pl.col("odd_interval"),
    )
    is_known = pl.col("pays").filter(pl.col("tier") >= 0).count() > 0
    is_spoilt = pl.any_horizontal("unreadable", "foreign", "odd_interval").any()
    totals = rows.group_by("account").agg(pl.when(is_known & ~is_spoilt).then(pl.sum("pays").clip(0)).alias("pays"))
    findings = _cell_findings(sales, rows, of_rows["text"]) + _period_findings(sales, rows, settings)
    findings += _cents_warnings(rows, catalog, settings) + _repeated_total_warnings(sales, rows)
    return totals.sort("account")["pays"], findings


def _with_periods(sales: Sales, rows: pl.DataFrame, settings: AccountsSettings) -> pl.DataFrame:
    """Add the `months` that each amount is for, or null, and `odd_interval` where that cell cannot be read.

    The header of the amounts decides, else the row's interval, else its plan's name, else the period of its tier.
    """
    if settings.pays_normalized:
        return rows.with_columns(months=pl.lit(_MONTHS[settings.pays_per]), odd_interval=False)
    records = rows["record"].to_numpy()
    of_headers = pl.Series([months_of(file.summary.columns.get("pays", "")) for file in sales.files], dtype=pl.Float64)
    by_header = of_headers.gather(sales.file[records])
    intervals = sales.decode_or_blank("interval").gather(records)
    counts = sales.decode_or_blank("interval_count").gather(records)
    count_of = {text: number_readings(text or "1")[0] or None for text in counts.unique()}
    months_by_cell = {text: months_of_interval(text) for text in intervals.unique()}
    by_interval = _looked_up(intervals, months_by_cell) * _looked_up(counts, count_of).abs()
    names = sales.decode("requirement").gather(records)
    by_name = _looked_up(names, {name: months_of(name) for name in names.unique()})
    rows = rows.with_columns(months=by_header.fill_null(by_interval).fill_null(by_name))
    of_tier = pl.when(pl.col("tier") >= 0).then("months").max().over("account")
    return rows.with_columns(
        pl.col("months").fill_null(of_tier), odd_interval=pl.col("months").is_null() & (intervals != "")
    )


def _looked_up(texts: pl.Series, numbers: dict[str, float | None]) -> pl.Series:
    return texts.replace_strict(numbers, return_dtype=pl.Float64)


def _currencies(sales: Sales, rows: pl.DataFrame, amounts: pl.Series) -> pl.Series:
    """Return each row's currency from that column if there is one, or else from the sign beside its amount."""
    if "currency" in sales.texts:
        return sales.decode("currency").gather(rows["record"]).str.to_uppercase().replace("", None)
    return amounts.replace_strict({text: currency(text) for text in amounts.unique()}, return_dtype=pl.String)


def _place(sales: Sales, rows: pl.DataFrame) -> tuple[str, int]:
    return sales.place_of(rows["record"].sort()[0])


def _cell_findings(sales: Sales, rows: pl.DataFrame, texts: pl.Series) -> list[Finding]:
    """Refuse an ambiguous amount, and warn of the cells for which an account's amount is unknown."""
    if rows["ambiguous"].any():
        first = rows["ambiguous"].arg_true()[0]
        message = ambiguity_message(texts[first], sales.section)
        return [Finding("error", "ambiguous_number", message, *sales.place_of(rows["record"][first]))]
    faults = (
        ("unreadable", "unreadable_pays", "an amount that is no number", "Mend it, or set `decimal` in [accounts]."),
        ("odd_interval", "unknown_interval", "an interval that is no period", "Write month, year or 3 months."),
        ("foreign", "mixed_currencies", "another currency than most", "Export the amounts in one currency."),
    )
    findings = []
    for column, check_name, fault, remedy in faults:
        faulty = rows.filter(column)
        if count := faulty["account"].n_unique():
            message = f"Accounts with {fault}: {count:,}. They count, but what they pay is unknown. {remedy}"
            findings.append(Finding("warning", check_name, message, *_place(sales, faulty), count))
    return findings


def _period_findings(sales: Sales, rows: pl.DataFrame, settings: AccountsSettings) -> list[Finding]:
    """Say which amounts were brought to the period, and warn where amounts of two periods may have been mixed."""
    per = settings.pays_per
    rows = rows.filter(pl.col("amount") > 0, ~pl.col("odd_interval"), ~pl.col("foreign"))
    converted = rows.filter(pl.col("months") != _MONTHS[per])
    unstated = rows.filter(pl.col("months").is_null())
    remedy = 'Name the column of the billing period with columns = { interval = "..." } in [accounts].'
    findings = []
    if converted.height:
        message = f"Amounts for another period, brought to a {per}: {converted.height:,}."
        findings.append(Finding("info", "pays_period", message, count=converted.height))
    if converted.height and unstated.height:
        message = (
            f"Nothing tells the period of {counted(unstated.height, 'amount')}, taken to be for a {per}, though others "
            f"are for another period. {remedy}"
        )
        findings.append(Finding("warning", "mixed_periods", message, *_place(sales, unstated), unstated.height))
    elif (yearly := _yearly_beside_monthly(rows.filter(pl.col("tier") >= 0))).height:
        message = (
            f"Amounts that are about twelve times the other price of their tier: {yearly.height:,}. They look yearly "
            f"beside monthly ones, but all are taken to be for a {per}. {remedy}"
        )
        findings.append(Finding("warning", "mixed_periods", message, *_place(sales, yearly), yearly.height))
    twice = rows.filter(pl.col("tier") >= 0, pl.col("months").is_finite())
    twice = twice.filter(pl.col("months").n_unique().over("account") > 1)
    if count := twice["account"].n_unique():
        message = (
            f"Accounts that are billed for their tier in several periods at once: {count:,}. The amounts are added up. "
            "If one row has replaced the other, filter it out, or map `date` in [accounts]."
        )
        findings.append(Finding("warning", "repeated_plan", message, *_place(sales, twice), count))
    if _look_normalized(rows):
        message = (
            "Brought to one period, the amounts of one tier differ several times over with how it is billed. If the "
            f"export gives them all per {per} already, set pays_normalized = true in [accounts]."
        )
        findings.append(Finding("warning", "mixed_periods", message, *_place(sales, converted)))
    return findings


def _yearly_beside_monthly(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of unstated period that have the higher of a tier's two main prices, if it is about a year's."""
    rows = rows.with_columns(price=(pl.col("pays") / pl.col("quantity")).round(2))
    prices = rows.group_by("tier", "price").len().sort("len", "price", descending=True)
    main = pl.col("price").head(2)
    tiers = prices.group_by("tier").agg(
        price=main.max(), ratio=main.max() / main.min(), share=pl.col("len").head(2).sum() / pl.sum("len")
    )
    suspect = tiers.filter(pl.col("ratio").is_between(*_YEAR_IN_MONTHLY_PRICES), pl.col("share") >= _MOST_OF_A_TIER)
    return rows.filter(pl.col("months").is_null()).join(suspect, on=["tier", "price"], how="semi")


def _look_normalized(rows: pl.DataFrame) -> bool:
    """Tell whether, in most tiers that are billed for several periods, a longer one comes out far too cheap."""
    of_tiers = rows.filter(pl.col("tier") >= 0, pl.col("months").is_finite())
    medians = of_tiers.group_by("tier", "months").agg(price=(pl.col("pays") / pl.col("quantity")).median())
    ratios = medians.sort("months").group_by("tier").agg(pl.len(), ratio=pl.first("price") / pl.last("price"))
    is_implausible = ratios.filter(pl.col("len") > 1)["ratio"] > _IMPLAUSIBLE_RATIO
    return is_implausible.sum() > len(is_implausible) / 2


def _repeated_total_warnings(sales: Sales, rows: pl.DataFrame) -> list[Finding]:
    """Warn if every add-on costs just what its account's tier does, as when the account's total is on each row."""
    of_tiers = rows.filter(pl.col("tier") >= 0)
    add_ons = rows.filter(pl.col("tier") < 0, pl.col("amount") > 0)
    if add_ons.is_empty() or add_ons.join(of_tiers, on=["account", "amount"], how="anti").height:
        return []
    message = (
        "Every add-on has the same amount as its account's tier, and the two are added up. If the column holds the "
        "account's total, map `pays` in [accounts] to the amount of the row instead."
    )
    return [Finding("warning", "repeated_total", message, *_place(sales, add_ons), add_ons["account"].n_unique())]


def _cents_warnings(rows: pl.DataFrame, catalog: Catalog, settings: AccountsSettings) -> list[Finding]:
    """Warn if even the accounts that pay least pay many times their tier's list price."""
    prices = pl.Series([catalog.list_prices.get(tier) or None for tier in catalog.today], dtype=pl.Float64)
    paying = rows.filter(pl.col("tier") >= 0, pl.col("pays") > 0)
    least = (paying["pays"] / paying["quantity"] / prices.gather(paying["tier"])).quantile(0.1)
    if settings.pays_in_cents or least is None or least < _CENTS_RATIO:
        return []
    message = (
        f"Nearly all accounts pay over {_CENTS_RATIO} times the list price of their tier. If the amounts are in cents, "
        "set pays_in_cents = true in [accounts]."
    )
    return [Finding("warning", "pays_in_cents", message)]
