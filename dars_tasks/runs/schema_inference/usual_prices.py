"""Each item's usual price: for one unit, without postage, for one period and in whole units of one currency."""

import re
from itertools import combinations

import polars as pl

from ...domain.phrases import counted, listed
from ...formats.spelling import quote_cell
from ...sales.plan_names import months_of
from . import price_levels
from .column import ExportColumn
from .currencies import currency_of_rows, units_per_whole
from .price_levels import ENOUGH_TRUST, repetition
from .proposal import Proposal
from .roles import Roles
from .terms import possible_terms

_USUAL = 0.35  # the share of an item's lines that its commonest price must have; or else the middle one is taken
_NEGOTIATED = 0.4  # where fewer lines repeat their item's commonest price, there is no price list to go by
_STEADY = 0.85  # where more do, the money is that of the item alone
_CLEAR_GAIN = 0.05  # in that share, for which a column is subtracted
_OTHER_CURRENCY = 10_000  # added to a line's rank, which is otherwise its months
_MOST_EXTRAS = 6
_POSTAGE = re.compile(r"shipping|postage|delivery|freight|carriage|\bp p\b|versand|porto|\bport\b|livraison|envio|送料")
_TAX = re.compile(r"\btax|\bvat\b|mwst|steuer|\btva\b|\biva\b|\bbtw\b|\btip\b")
_TOTAL = re.compile(r"(?!.*\b(line|item|lineitem|net|sub)\b).*(\btotal|gesamt|\bpaid\b)")


def find_usual_prices(proposal: Proposal, purchases: pl.DataFrame) -> pl.DataFrame:
    """Return `key` and `value` for each item that has a price. `purchases` has the `row` and `key` of each."""
    roles = proposal.roles
    money = roles.found.get("price") or roles.found.get("amount")
    none = pl.DataFrame(schema={"key": pl.String, "value": pl.Float64})
    if not money:
        return none
    units = pl.repeat(1.0, roles.export.height, eager=True)
    origin = f"each item's usual {money}"
    if "price" not in roles.found and "quantity" in roles.found:
        units = roles.found["quantity"].numbers.fill_null(1.0)
        origin += " per unit"
    row = purchases["row"]
    currencies = currency_of_rows(roles, money).gather(row)
    lines = purchases.select("row", "key", units=units.gather(row), currency=currencies, rank=0.0)
    lines = lines.with_columns(price=money.numbers.gather(row) / pl.col("units"))
    lines = _without_totals_of_orders(lines, proposal, money).filter(pl.col("price") > 0, pl.col("price").is_finite())
    if lines.is_empty():
        return none
    lines = _without_postage(lines, roles, money)
    lines = _per_month(lines, roles, money)
    lines, code = _in_one_currency(lines, roles)
    lines = _on_one_level(lines, roles)
    lines = lines.filter(pl.col("rank") == pl.col("rank").min().over("key"))
    steady = repetition(lines)
    is_negotiated = steady.trust >= ENOUGH_TRUST and steady.share < _NEGOTIATED
    if roles.layout == "wide":
        reason = "from the rows that have nothing else; it may include a base fee"
        roles.guesses.note("values", origin, reason, sure=False)
    elif price_levels.has_surcharges(lines) and not (lowest := _cheapest(lines)).equals(_usual(lines)):
        reason = "the lines exceed it by the same few sums, as with postage; or else it is a price less a coupon"
        roles.guesses.note("values", origin.replace("usual", "lowest"), reason, sure=False)
        lines = lines.drop("price").join(lowest.rename({"value": "price"}), on="key")
    elif is_negotiated:
        reason = "few prices repeat, as when they are negotiated; check that they hold no postage and are of one unit"
        roles.guesses.note("values", origin.replace("usual", "median"), reason, sure=False)
    elif _TOTAL.match(money.words) and steady.trust >= ENOUGH_TRUST and steady.share < _STEADY:
        roles.guesses.note("values", origin, "it is a total and varies, so it may include postage", sure=False)
    elif roles.layout == "long" and price_levels.differ_by_customer(lines, proposal.mapped["customer"].cells):
        reason = "the prices differ by customer, as they do between currencies"
        roles.guesses.note("values", origin, reason, sure=False)
    else:
        roles.guesses.note("values", origin, "the commonest, or else the middle one")
    values = _usual(lines, is_negotiated=is_negotiated)
    as_written = _usual(lines.with_columns(price=money.numbers.gather(lines["row"]) / pl.col("units")))["value"]
    return values.with_columns(pl.col("value") / units_per_whole(roles, money, code, as_written))


def _cheapest(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.group_by("key").agg(value=pl.min("price").round_sig_figs(10)).sort("key")


def _usual(lines: pl.DataFrame, *, is_negotiated: bool = False) -> pl.DataFrame:
    price = pl.col("price").round_sig_figs(10)
    commonest = price.mode().max()
    share = (price == commonest).mean()
    value = pl.when(share >= _USUAL).then(commonest).otherwise(price.quantile(0.5, "higher"))
    if is_negotiated:
        value = price.median()
    lines = lines.filter(pl.col("rank") == pl.col("rank").min().over("key"))
    return lines.group_by("key").agg(value=value).sort("key")


def _without_totals_of_orders(lines: pl.DataFrame, proposal: Proposal, money: ExportColumn) -> pl.DataFrame:
    """Keep only the orders of one line, if the money is that of the whole order."""
    order = proposal.mapped.get("order")
    if proposal.orders_are_customers:
        order = proposal.mapped["customer"]
    if not order or repetition(lines.drop_nulls("price")).share >= _STEADY:
        return lines
    row = lines["row"]
    lines = lines.with_columns(order=proposal.read().cells(order).gather(row), money=money.numbers.gather(row))
    several = pl.col("key").n_unique().over("order") > 1
    sums = lines.filter(several).group_by("order").agg(pl.col("money").drop_nulls().n_unique())["money"]
    if sums.is_empty() or (sums <= 1).sum() < _STEADY * len(sums):
        return lines
    proposal.guesses.note("price", "from the orders of one item", f"{money} is that of the whole order")
    return lines.filter(~several)


def _without_postage(lines: pl.DataFrame, roles: Roles, money: ExportColumn) -> pl.DataFrame:
    """Subtract the one or two columns without which the prices repeat most, such as postage and tax."""

    def may_be_extra(column: ExportColumn) -> bool:
        is_named = _POSTAGE.search(column.words) or _TAX.search(column.words)
        is_unknown = not (column.roles or column.is_attribute or column.is_serial)
        return column.is_number and bool(is_named or is_unknown) and bool((column.numbers > 0).any())

    def less(columns: tuple[ExportColumn, ...]) -> pl.DataFrame:
        extra = pl.sum_horizontal(column.numbers.gather(lines["row"]).alias(str(column.position)) for column in columns)
        return lines.with_columns(pl.col("price") - extra / pl.col("units"))

    extras = roles.unassigned(may_be_extra)
    postage = [column for column in extras if _POSTAGE.search(column.words)]
    extras = list(dict.fromkeys(postage + extras))[:_MOST_EXTRAS]
    share = before = repetition(lines, "currency").share
    best: tuple[ExportColumn, ...] = ()
    for columns in [*combinations(extras, 1), *combinations(extras, 2)]:
        if share > 1 - _CLEAR_GAIN:
            break
        trial = less(columns)
        if (trial["price"] > 0).all() and (after := repetition(trial, "currency").share) >= share + _CLEAR_GAIN:
            best, share = columns, after
    if best and share >= _STEADY:
        roles.guesses.note("price", f"less {listed(map(str, best))}", f"{money} includes it: the rest repeats")
        return less(best)
    includes_postage = re.search(r"\b(incl?|including|inkl|with)\b", money.words) and _POSTAGE.search(money.words)
    if postage and (_TOTAL.match(money.words) or includes_postage):
        trial = less((postage[0],))
        if (trial["price"] > 0).all() and repetition(trial, "currency").share >= before:
            roles.guesses.note("price", f"less {postage[0]}", f"{money} seems to include it", sure=False)
            return trial
    elif includes_postage:
        roles.guesses.note("price", str(money), "it includes postage, which no column gives", sure=False)
    elif flat := [column for column in extras if column.distinct == 1 and column.is_money_like and not money.roles]:
        roles.guesses.note("price", str(money), f"it may include {flat[0]}, which is like flat postage", sure=False)
    return lines


def _per_month(lines: pl.DataFrame, roles: Roles, money: ExportColumn) -> pl.DataFrame:
    """Bring the prices to one month, if the lines pay for different periods."""

    def spread(prices: pl.DataFrame) -> float:
        log = pl.col("price").log()
        return float(prices.select((log - log.mean().over("key", "currency")).pow(2).sum()).item())

    if roles.layout == "wide":
        return lines
    for term in possible_terms(roles):
        months = term.months.gather(lines["row"])
        if months.drop_nulls().n_unique() < 2:
            continue
        monthly = lines.with_columns(pl.col("price") / months.fill_null(1), rank=months.fill_null(_OTHER_CURRENCY / 2))
        terms_of_items = lines.with_columns(months=months).drop_nulls("months").group_by("key", "currency")
        is_comparable = (terms_of_items.agg(pl.n_unique("months"))["months"] > 1).any()
        if is_comparable and spread(monthly) >= spread(lines):
            continue  # the prices are for one period already, however long the contract runs
        if not is_comparable and months_of(money.header):
            continue
        reason = f"the lines pay for different periods, by {term.source}"
        roles.guesses.note("period", "a month", reason, sure=is_comparable or term.is_billing)
        return monthly
    return lines


def _in_one_currency(lines: pl.DataFrame, roles: Roles) -> tuple[pl.DataFrame, str]:
    """Bring the prices to the commonest currency, at the rates that the items sold in two imply. Return it too."""
    lines = lines.with_columns(level=pl.col("currency").str.to_uppercase())
    main = price_levels.commonest_level(lines)
    code = lines.filter(level=main)["currency"][0]
    if lines["level"].n_unique() == 1:
        return lines, code
    converted = lines.join(price_levels.factors(lines, main), on="level")
    converted = converted.with_columns(
        pl.col("price") / pl.col("factor"), pl.col("rank") + _OTHER_CURRENCY * (pl.col("level") != main)
    ).drop("factor")
    is_own = pl.col("level") == main
    lacks_own = ~is_own.any().over("key")
    name = quote_cell(code or "none stated")
    if foreign := converted.filter(lacks_own)["key"].n_unique():
        reason = (
            f"the commonest; for {counted(foreign, 'item')} sold only in others, the rate is that of the other items"
        )
        roles.guesses.note("currency", name, reason, sure=False)
    else:
        roles.guesses.note("currency", name, "the commonest; only its prices give the values")
    return converted.filter(is_own | lacks_own), code


def _on_one_level(lines: pl.DataFrame, roles: Roles) -> pl.DataFrame:
    """Deal with periods or currencies that the export does not name in known words, or does not name at all."""
    lines = lines.filter(pl.col("rank") == pl.col("rank").min().over("key"))
    by_gap = price_levels.level_by_gap(lines)
    if by_column := price_levels.level_by_column(lines, roles):
        leveled, column = by_column
        if by_gap or not _usual(leveled).equals(_usual(lines)):
            reason = "the prices differ by it, as by a period or a currency; the others are converted"
            roles.guesses.note("price", f"on one level of {column}", reason, sure=False)
            return leveled
    if by_gap:
        leveled, ratio = by_gap
        reason = f"many items also sell at {ratio:.3g} times the price, as for a year or in another currency"
        roles.guesses.note("price", "on one of two levels", reason, sure=False)
        return leveled
    return lines
