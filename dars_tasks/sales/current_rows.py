"""Which rows of a billing export say what each account has now."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..settings.accounts import AccountsSettings
from .billed_items import BilledItem
from .customers import Customers
from .ownership import is_running, owned_items
from .row_validation import ValidatedSales

_UNDATED = -(10**6)  # as a day from 1970, older than any date
_SECONDS_PER_DAY = 86_400


@dataclass(frozen=True, eq=False)
class CurrentRows:
    """The rows that hold now, and those that were passed over. Each frame has the columns of `billing_rows`."""

    of_tiers: pl.DataFrame  # for each account that counts, one or more of one tier and day
    of_add_ons: pl.DataFrame  # of the same accounts
    running: pl.DataFrame  # all that have not ended, whether or not a later one has taken their place
    undecided: pl.DataFrame  # of the accounts whose latest rows are of several tiers


def billing_rows(
    validated: ValidatedSales,
    customers: Customers,
    items: Sequence[BilledItem | None],
    amounts: pl.DataFrame,
    settings: AccountsSettings,
    as_of: date | None,
) -> pl.DataFrame:
    """Return the accepted rows with a positive quantity. `items` and `amounts` have the meaning of each text.

    `plan` is the code of the row's text, `tier` is -1 for anything else, and `add_on` numbers the distinct add-ons.
    `day` and `moment` rise with the date and then with the file. `runs` says that the row has neither ended nor been
    taken back.
    """
    sales = validated.sales
    records = np.flatnonzero(validated.accepted)
    plan = sales.codes("requirement")[records]
    account = customers.of_record[records]
    is_owned = owned_items(validated, customers, settings, as_of)[account, validated.items[plan]]
    numbers: dict[frozenset[int], int] = {frozenset(): -1}
    meant = [item or BilledItem() for item in items]
    day = validated.days["value"].cast(pl.Int64).fill_null(_UNDATED).to_numpy()[sales.codes("date")[records]]
    second = sales.records.get_column("second", default=pl.zeros(sales.records.height, pl.Int32, eager=True))
    moment = day * _SECONDS_PER_DAY + second.fill_null(0).to_numpy()[records]
    rows = pl.DataFrame(
        {
            "record": records,
            "account": account,
            "plan": plan,
            "tier": np.array([item.tier for item in meant])[plan],
            "add_on": np.array([numbers.setdefault(item.grants, len(numbers)) for item in meant])[plan],
            "is_unknown": np.array([item is None for item in items])[plan],
            "day": day * len(sales.files) + sales.file[records],
            "moment": moment * len(sales.files) + sales.file[records],
            "quantity": validated.quantity_values[sales.codes("quantity")[records]],
            "runs": is_owned & is_running(validated, as_of)[records],
            "amount": amounts["value"].gather(sales.codes_or_blank("pays")[records]),
            "add_ons": sales.codes_or_blank("add_ons")[records],
        }
    )
    # A row with a blank tier is there for its list of add-ons.
    is_list = pl.Series((sales.texts["requirement"]["text"] == "").to_numpy()[plan]) & (rows["tier"] < 0)
    if "" not in settings.tiers:
        of_list = pl.col("add_ons").cast(pl.Int64) + len(numbers)
        rows = rows.with_columns(add_on=pl.when(is_list).then(of_list).otherwise("add_on"))
    return rows.filter(pl.col("quantity") > 0)


def find_current_rows(rows: pl.DataFrame, catalog: Catalog, settings: AccountsSettings) -> CurrentRows:
    """Give each account the tier of its latest row, or of equally late ones the tier that holds most.

    A credit decides nothing, but lowers the amount of the rows of its day.
    """
    charges = rows.filter((pl.col("amount") >= 0).fill_null(True))
    running = charges.filter("runs")
    deciding = running
    if settings.ownership == "latest":  # once the last plan has ended, no earlier one comes back
        deciding = charges
    is_tier = pl.col("tier") >= 0
    is_paid = (pl.col("amount") > 0).fill_null(True)  # the trial of another plan takes no account off its tier
    deciding = deciding.filter(is_tier | (is_paid & pl.col("plan").is_in(_other_plans(running).implode())))
    latest = deciding.filter(pl.col("moment") == pl.col("moment").max().over("account"))
    latest = latest.filter(is_tier, "runs")
    sizes = pl.Series([len(held) for held in catalog.today.values()])
    chosen = latest.sort(pl.lit(sizes).gather("tier"), "tier").unique("account", keep="last")

    live = rows.filter("runs")
    add_ons = running.filter(pl.col("add_on") >= 0).join(chosen, on="account", how="semi")
    last_days = add_ons.group_by("account", "add_on").agg(pl.max("day"))
    return CurrentRows(
        of_tiers=live.join(chosen, on=["account", "tier", "day"], how="semi").sort("record"),
        of_add_ons=live.join(last_days, on=["account", "add_on", "day"], how="semi").sort("record"),
        running=running,
        undecided=latest.filter(pl.col("tier") != pl.col("tier").max().over("account")),
    )


def _other_plans(running: pl.DataFrame) -> pl.Series:
    """Return the unknown texts that are plans, to which an account can move, rather than fees that go with a plan.

    They are those of whose accounts at least half have no tier of today.
    """
    with_tier = running.filter(pl.col("tier") >= 0)["account"].implode()
    unknown = running.filter("is_unknown").unique(["plan", "account"])
    shares = unknown.group_by("plan").agg(alone=(~pl.col("account").is_in(with_tier)).mean())
    return shares.filter(pl.col("alone") >= 1 / 2)["plan"]
