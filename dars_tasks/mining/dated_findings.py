"""The findings on dated sales: settings that have no effect, what was off sale, and a poor track record."""

from collections.abc import Iterator

import polars as pl

from ..domain.catalog import Catalog
from ..domain.findings import Finding
from ..domain.phrases import counted, listed
from ..domain.purchases import Purchases
from ..settings.mining import DemandSettings, DependencySettings
from .dated_sales import DatedSales, mines_within_orders

_MOST_NAMED = 5
TAKE_THE_SBK_PLAN = 'Prefer the sbk plan, which ignores dependencies: set methods = ["sbk"] in [selection].'


def dated_findings(
    catalog: Catalog,
    purchases: Purchases,
    dated: DatedSales | None,
    settings: DependencySettings,
    demand: DemandSettings,
) -> Iterator[Finding]:
    """Yield what is known before mining."""
    for setting, reason in _unused_settings(purchases, dated, settings, demand):
        yield Finding("warning", "setting_unused", f"{setting} has no effect, since {reason}.")
    if dated is None or not demand.counts_on_sale:
        return
    withdrawn = [catalog.ids[gap.requirement] for gap in dated.off_sale if gap.event == "withdrawal"]
    if withdrawn:
        message = (
            f"Off sale when the sales end: {listed(withdrawn, _MOST_NAMED)}. Each is planned with the demand that it "
            "had while on sale. Give the rule `never` to any that will not return."
        )
        yield Finding("warning", "off_sale_now", message, count=len(withdrawn))
    for requirement in sorted(catalog.on_sale):
        if stray := int(dated.timeline.sales[~dated.on_sale[:, requirement], requirement].sum()):
            message = (
                f"{catalog.ids[requirement]} is in {counted(stray, 'order')} outside its stated periods on sale, which "
                "its demand leaves out. Check its dates in [demand]."
            )
            yield Finding("warning", "sold_while_off_sale", message, count=stray)


def track_record_warnings(summary: pl.DataFrame) -> Iterator[Finding]:
    """Warn if the foretold losses did not come true."""
    for record in summary.filter(verdict="did not come true").to_dicts():
        message = (
            f"The mined losses did not come true. In {counted(record['tested_events'], 'past gap')} in the sales, "
            f"what was lost was {record['slope']:.2f} times what was foretold ({record['slope_low']:.2f} to "
            f"{record['slope_high']:.2f}). {TAKE_THE_SBK_PLAN}"
        )
        yield Finding("warning", "track_record", message, count=record["tested_events"])


def _unused_settings(
    purchases: Purchases, dated: DatedSales | None, settings: DependencySettings, demand: DemandSettings
) -> Iterator[tuple[str, str]]:
    """Yield each setting that is on but cannot work, with the reason."""
    other_measure = 'it needs measure = "lost_buyers"'
    lacking = 'the sales have no dates, or say who subscribes and not what was ordered. See "Dated sales" in the manual'
    if purchases.accounts is not None:
        lacking = "the sales of a project with [accounts] are usage, and no orders"
    if dated is None and demand.counts_on_sale:
        yield "demand.on_sale", lacking
    if dated is None and settings.track_record:
        yield "dependencies.track_record", lacking
    if demand.half_life_days and not demand.counts_on_sale:
        yield "demand.half_life_days", "demand.on_sale is off"
    if settings.own_part and settings.measure != "lost_buyers":
        yield "dependencies.own_part", other_measure
    if settings.within == "orders" and not mines_within_orders(purchases, settings):
        if settings.measure != "lost_buyers":
            reason = other_measure
        elif purchases.orders is None:
            reason = lacking.replace("no dates", "neither orders nor dates")
        elif purchases.packages is not None:
            reason = "some items grant several requirements, and packaging can be told only among customers"
        else:
            reason = "no order holds two requirements"
        yield 'dependencies.within = "orders"', reason
