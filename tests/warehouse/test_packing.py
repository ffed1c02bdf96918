"""A large model is stored small, and comes back to the last bit."""

import shutil

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dars_tasks.analysis import result_rows
from dars_tasks.warehouse import model_store, packing, publishing
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.migrations import SCHEMA, migrate
from dars_tasks.warehouse.results import open_results
from tests.projects import PLANS, ask_json, backdated, latest_selections, night, query

SIZE = 50
VIEWS = ("dependencies", "influences", "pair_counts")


@pytest.fixture
def dense(tmp_path):
    """Most goods go together and some exclude each other. One is never sold, and one always."""
    random = np.random.default_rng(0)
    keen = random.random((600, 1))
    has = random.random((600, SIZE)) < keen**2 * random.uniform(0.1, 1, SIZE)
    has[:, 0], has[:, 1], has[:, 2], has[:, 3] = False, True, ~has[:, 4], has[:, 3] & (keen[:, 0] < 0.5)
    ids = [f"g{number * 37 % SIZE}" for number in range(SIZE)]  # not in the order of their names
    (tmp_path / "requirements.csv").write_text("id,value\n" + "".join(f"{id_},1\n" for id_ in ids))
    sales = "".join(f"c{customer},{ids[good]}\n" for customer, good in zip(*np.nonzero(has), strict=True))
    (tmp_path / "sales.csv").write_text("customer,requirement\n" + sales)
    (tmp_path / "stated.csv").write_text(
        f"requirement,depends_on,strength\n{ids[9]},{ids[8]},0.3\n{ids[5]},{ids[0]},-1\n"
    )
    (tmp_path / "dars.toml").write_text(
        '[sales]\npath = "sales.csv"\n[dependencies]\npath = "stated.csv"'
        '\n[resampling]\nmode = "never"\n[[tiers]]\nname = "one"\nprice = 1\n'
    )
    return backdated(tmp_path)


@pytest.fixture
def stored(monkeypatch):
    """The models as they went in."""
    models, digest = [], model_store._digest
    monkeypatch.setattr(model_store, "_digest", lambda model: models.append(model) or digest(model))
    return models


def rows(project, sql):
    """As a plain client sees them, under a name of its own."""
    with duckdb.connect() as db:
        db.execute(f"ATTACH '{project / 'out' / 'results.duckdb'}' AS theirs (READ_ONLY)")
        return pl.DataFrame(db.sql(sql))


def assert_holds(project, model, run_id):
    for name in VIEWS[:2]:
        given = getattr(result_rows, name)(model)
        every_run = rows(project, f"SELECT * EXCLUDE (run_id) FROM theirs.{name} WHERE run_id = {run_id}")
        assert_frame_equal(every_run, given, check_exact=True, check_row_order=False, check_column_order=False)
        latest = rows(project, f"SELECT * EXCLUDE (run_id) FROM theirs.latest_{name}")
        assert_frame_equal(latest, given, check_exact=True, check_column_order=False)
    with open_results(project / "out") as results:
        loaded = model_store.load_model(results, run_id)
    assert_frame_equal(loaded.dependencies, model.dependencies, check_exact=True, check_column_order=False)
    assert np.array_equal(loaded.influence.positive, model.influence.positive)
    assert np.array_equal(loaded.influence.negative, model.influence.negative)
    assert np.array_equal(loaded.counts.joint, model.counts.joint)
    assert not model.resample or np.array_equal(loaded.resample.counts.joint, model.resample.counts.joint)


@pytest.mark.parametrize(
    "overrides",
    [
        (),
        ("dependencies.chains=false", "dependencies.full_above=0.3", "dependencies.always_bought=essential"),
        pytest.param(("resampling.mode=always", "resampling.max_samples=20000"), marks=pytest.mark.slow),
    ],
)
def test_every_bit_comes_back(dense, stored, overrides):
    night(dense, *overrides)
    assert_holds(dense, stored[0], 1)
    ((packed, whole),) = query(
        dense, "SELECT count(p_value), (SELECT count(*) FROM store.whole_dependencies) FROM store.pairs"
    )
    assert 2 * packed > whole > 0


@pytest.mark.slow
@pytest.mark.parametrize("lost", [None, "warehouse.duckdb"])
def test_the_models_of_schema_1_are_packed_at_the_next_run(dense, stored, tmp_path, lost):
    night(dense)
    out, scripts = dense / "out", tmp_path / "schema"
    shutil.copytree(SCHEMA / "1", scripts / "1")
    today = out.rename(dense / "today") / "results.duckdb"
    out.mkdir()
    for name in {"results.duckdb", "warehouse.duckdb"} - {lost}:
        with connect(out / name) as db:
            migrate(db, out / name, private=name == "warehouse.duckdb", scripts=scripts)
            db.execute(f"ATTACH '{today}' AS today (READ_ONLY)")
            for table in ("runs", "requirements", "store.models", *(f"store.{view}" for view in VIEWS)):
                db.execute(f"INSERT INTO {table} SELECT {', '.join(db.table(table).columns)} FROM today.{table}")
    assert ask_json(dense, "sql", "SELECT count(*) AS n FROM influences") == [
        {"n": len(result_rows.influences(stored[0]))}
    ]
    night(dense)
    assert query(dense, "SELECT model_id, (SELECT count(*) FROM store.whole_influences) FROM runs") == [(1, 0), (1, 0)]
    assert_holds(dense, stored[0], 2)


@pytest.mark.slow
def test_a_packed_model_plans_and_is_pruned(small, monkeypatch):
    monkeypatch.setattr(packing, "LEAST_ROWS_TO_PACK", 1)
    night(small, "dependencies.full_above=0.5")
    night(small)
    assert ask_json(small, "prune", "--keep", 1) == {"deleted": [1]}
    assert query(small, "SELECT DISTINCT model_id FROM store.pairs") == [(2,)]
    assert query(small, "SELECT requirement, depends_on, influence FROM latest_influences") == [
        ("sync", "api", 2 / 3),
        ("api", "sync", 2 / 3),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("meddled", [False, True])
def test_a_copy_made_ahead_is_used_only_if_the_results_are_still_the_same(planned, monkeypatch, meddled):
    monkeypatch.setattr(publishing, "_LEAST_BYTES_TO_COPY_AHEAD", 0)
    copy, copies = publishing.StagedResults._copy, []

    def copy_a_clients_changes(staged):
        if meddled:
            with duckdb.connect(planned / "out" / "results.duckdb") as client:
                client.execute("DELETE FROM plan_items")
        copies.append(copy(staged))

    monkeypatch.setattr(publishing.StagedResults, "_copy", copy_a_clients_changes)
    night(planned)
    assert len(copies) == 1
    assert query(planned, "SELECT run_id, count(*) FROM plan_items GROUP BY ALL ORDER BY ALL") == [(1, 24), (2, 24)]
    assert latest_selections(planned) == PLANS
    assert not list((planned / "out").glob(".staged*"))
