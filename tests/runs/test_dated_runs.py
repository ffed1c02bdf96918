"""Dated sales from the export to the report: `init`, `check`, a night, `plan()` and the forward backtest."""

import tomllib
from datetime import date

import numpy as np
import polars as pl
import pytest

from dars_tasks import InputError, plan
from dars_tasks.domain.runner import SERIAL
from dars_tasks.report.wording import backtests, inputs
from dars_tasks.runs.dry_run import check_project
from dars_tasks.runs.pipelines import backtest_run, quick_run, selection_run
from dars_tasks.runs.schema_inference.from_export import infer_project
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.results import open_results
from tests.mining.shops import NEW_PROJECT, simulate_shop
from tests.projects import ask, backdated, night, query

ON = {"dependencies": NEW_PROJECT, "demand": {"on_sale": True, "half_life_days": 49}}
REQUIREMENTS = pl.DataFrame({"id": ["a", "b"], "value": [2, 3]})


def new_project(folder, sales):
    sales.rename({"requirement": "product"}).write_csv(folder / "sales.csv")
    infer_project(folder / "sales.csv", backdated(folder), {})
    return tomllib.loads((backdated(folder) / "dars.toml").read_text())


def four_days():
    """Each day has ten customers. Of them, 8, 8, 0 and 1 take one a, and the rest two b. One b is given back."""
    rows = [
        (f"c{day}{number}", date(2026, 1, day), *(("a", 1) if number < takers else ("b", 2)))
        for day, takers in enumerate((8, 8, 0, 1), start=1)
        for number in range(10)
    ]
    rows.append(("c49", date(2026, 1, 4), "b", -1))
    return pl.DataFrame(rows, ["customer", "date", "requirement", "quantity"], orient="row")


@pytest.fixture
def small(tmp_path):
    REQUIREMENTS.write_csv(tmp_path / "requirements.csv")
    four_days().write_csv(tmp_path / "sales.csv")
    (tmp_path / "dars.toml").write_text('sales.path = "sales.csv"\ntiers = [{name = "one", price = 3}]\n')
    return backdated(tmp_path)


@pytest.mark.parametrize(
    ("change", "turned_on"),
    [
        (lambda sales: sales, {"within", "own_part", "track_record", "on_sale"}),
        (lambda sales: sales.drop("order"), {"within", "own_part", "track_record", "on_sale"}),
        (lambda sales: sales.drop("date"), {"within", "own_part"}),
        (lambda sales: sales.drop("date", "order"), set()),
        (lambda sales: sales.unique(["customer", "requirement"], maintain_order=True), {"track_record", "on_sale"}),
    ],
    ids=["all", "no orders", "no dates", "neither", "bought once for good"],
)
def test_init_turns_on_what_the_export_supports(tmp_path, change, turned_on):
    settings = new_project(tmp_path, change(simulate_shop("links", 0, orders=1500, customers=300).sales()))
    keys = {*settings["dependencies"], *settings.get("demand", ())}
    assert keys - {"measure", "switching", "half_life_days"} == turned_on


@pytest.mark.slow
def test_a_night_stores_and_shows_the_track_record(tmp_path):
    shop = simulate_shop("links", 500)
    new_project(tmp_path, shop.sales())
    project = load_project(tmp_path)
    checked = check_project(project, None, False)
    assert "Off sale" in str(inputs.describe_inputs(checked))

    night(tmp_path)
    in_memory = plan(shop.requirements(), shop.sales(), settings=ON)
    selection_run(project, SERIAL)
    quick_run(project, None, SERIAL)  # which reuses the model
    for table in ("off_sale", "track_record", "track_events"):
        rows = len(getattr(in_memory, table))
        assert query(tmp_path, f"SELECT count(*) FROM {table} GROUP BY run_id") == [(rows,)] * 3
        assert query(tmp_path, f"SELECT DISTINCT run_id FROM latest_{table}") == [(3,)]
    assert len(inputs.document(checked)["off_sale"]) == len(in_memory.off_sale)
    probability = dict(in_memory.requirements.select("requirement", "probability").rows())
    assert dict(query(tmp_path, "SELECT requirement, probability FROM latest_requirements")) == pytest.approx(
        probability
    )
    ((slope,),) = query(tmp_path, "SELECT slope FROM latest_track_record")
    assert slope == pytest.approx(in_memory.track_record["slope"][0])

    page = (tmp_path / "out" / "report.html").read_text()
    assert "The losses came true" in page and f"{slope:.0%} of the size foretold" in page
    assert "Orders lost in each outage" in page and "orders would go" in page

    night(tmp_path, "dependencies.track_record=false")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "No track record" in page and "would go" not in page + ask(tmp_path, "explain", "basic", "i1")


def test_sales_without_dates_or_orders_are_mined_as_before():
    shop = simulate_shop("links", 0, orders=2000)
    sales = shop.sales().drop("date", "order")
    before = plan(shop.requirements(), sales, settings={"dependencies": {"measure": "lost_buyers", "switching": True}})
    after = plan(shop.requirements(), sales, settings=ON | {"dependencies": NEW_PROJECT | {"own_part": False}})
    assert after.dependencies.equals(before.dependencies) and after.requirements.equals(before.requirements)
    assert after.track_record.is_empty() and len(after.findings.filter(check_name="setting_unused")) == 3


def test_accounts_keep_their_protection_from_packaging():
    random = np.random.default_rng(0)
    ids = [f"f{number}" for number in range(10)]
    is_pro = np.arange(1200) % 2 == 0
    uses = (random.random((1200, 10)) < 0.6) & (is_pro[:, None] | (np.arange(10) < 7))
    account, feature = np.nonzero(uses)
    day = pl.Series(20_000 + account % 90, dtype=pl.Int32).cast(pl.Date)
    usage = pl.DataFrame({"customer": account, "requirement": np.array(ids)[feature], "date": day})
    today = pl.DataFrame({"tier": ["free"] * 7 + ["pro"] * 10, "requirement": ids[:7] + ids})
    accounts = pl.DataFrame({"customer": np.arange(1200), "tier": np.where(is_pro, "pro", "free")})
    requirements = pl.DataFrame({"id": ids, "value": 1})
    assert not plan(requirements, usage, settings=ON).dependencies.is_empty()
    result = plan(requirements, usage, today=today, accounts=accounts, settings=ON)
    assert result.dependencies.is_empty()
    assert "[accounts]" in result.findings.filter(check_name="setting_unused")["message"][0]


def test_stated_periods_set_the_demand(small):
    (small / "on-sale.csv").write_text("requirement,from,until\na,,02.01.2026\n")
    project = load_project(backdated(small), None, ["demand.path=on-sale.csv"])
    facts = inputs.document(check_project(project, None, False))
    assert [tuple(row.values()) for row in facts["off_sale"]] == [
        ("a", "withdrawal", date(2026, 1, 3), date(2026, 1, 4), "stated")
    ]
    assert facts["requirements"][0]["probability"] == pytest.approx(16 / 20)
    assert "sold_while_off_sale" in [finding["check_name"] for finding in facts["findings"]]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        (("a", "03/04/2026", ""), "ambiguous"),
        (("a", "soon", ""), "cannot be read"),
        (("a", "2026-02-01", "2026-01-01"), "ends before it starts"),
        (("z", "", ""), "not a requirement"),
    ],
)
def test_a_faulty_period_is_an_error(row, complaint):
    with pytest.raises(InputError, match=complaint):
        plan(REQUIREMENTS, four_days(), demand=pl.DataFrame([row], ["requirement", "from", "until"], orient="row"))


def test_dates_that_are_used_must_be_unambiguous_and_mostly_there():
    with pytest.raises(InputError, match="ambiguous"):
        plan(REQUIREMENTS, four_days().with_columns(pl.col("date").dt.strftime("%d/%m/%Y")), settings=ON)
    half_dated = four_days().with_columns(date=pl.when(pl.col("requirement") == "a").then("date"))
    result = plan(REQUIREMENTS, half_dated, settings=ON)
    assert "undated_orders" in result.findings["check_name"] and result.requirements["buyers_on_sale"].has_nulls()


def test_an_order_may_span_files_and_a_file_may_lack_the_column(small):
    (small / "sales.csv").write_text("customer,order,requirement\nx,1,a\nx,2,a\ny,1,a\n")
    (small / "sales2.csv").write_text("customer,order,requirement\nx,2,b\n")
    (small / "sales3.csv").write_text("customer,requirement\ny,b\n")
    project = load_project(backdated(small), None, ["sales.path=sales*.csv", "dependencies.within=orders"])
    baskets = check_project(project, None, False).inputs.purchases.baskets
    assert baskets.toarray().tolist() == [[1, 0], [1, 1], [0, 1], [1, 0]]


def test_a_forward_backtest_scores_by_what_was_spent_afterwards(small):
    """After two days a expects 0.8 x 2 and b 0.2 x 3, so a is chosen, and earns nothing on the third day. Then a
    expects 16/30 x 2 and b 14/30 x 3, so b is chosen, and earns (9 x 2 - 1) x 3 on the fourth."""
    project = load_project(small, None, ["selection.methods=['sbk']"])
    night(small)
    halves = backtest_run(project, project.settings, 1, None, SERIAL)
    run_id = backtest_run(project, project.settings, 2, None, SERIAL, forward=True)
    sql = "SELECT day(planned_until), day(scored_until), spent, spent_on_all FROM latest_forward_backtests"
    assert query(small, f"{sql} WHERE method = 'sbk'") == [(2, 3, 0, 60), (3, 4, 51, 53)]
    assert query(small, "SELECT DISTINCT run_id FROM latest_backtests") == [(halves,)]
    with open_results(project.out) as results:
        document, blocks = backtests.answer(results, run_id)
    assert document["summary"][1]["share_of_all"] == pytest.approx(51 / 113)
    assert "cannot show" in blocks[-1] and blocks[-1] in (small / "out" / "report.html").read_text()


def test_a_forward_backtest_needs_dates(small):
    four_days().drop("date").write_csv(small / "sales.csv")
    project = load_project(backdated(small))
    with pytest.raises(InputError, match="needs dated orders"):
        backtest_run(project, project.settings, 2, None, SERIAL, forward=True)
