"""What the two databases hold, and that they keep it through losses, pruning and migrations."""

import re
import shutil

import duckdb
import numpy as np
import pytest

from dars_tasks import InputError
from dars_tasks.domain.catalog import Bundle, Rule
from dars_tasks.domain.findings import DarsError
from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.pipelines import mining_run, selection_run
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.migrations import SCHEMA, current_version, migrate, stored_version
from dars_tasks.warehouse.model_store import load_model
from dars_tasks.warehouse.results import open_results
from tests.projects import PLANS, ask, ask_json, latest_selections, night, query


def mine(project, *overrides):
    return mining_run(load_project(project, None, overrides), None, SERIAL)


def select(project):
    return selection_run(load_project(project), SERIAL)


@pytest.mark.slow
def test_the_results_hold_no_customer_and_describe_themselves(saas):
    tables = [name for (name,) in query(saas, "SELECT schema_name || '.' || table_name FROM duckdb_tables()")]
    assert not [table for table in tables if re.search(r"synthetic-\d", str(query(saas, f"FROM {table}")))]
    for catalog in ("tables", "views", "columns"):
        assert query(
            saas, f"SELECT count(*) > 5, count(*) - count(comment) FROM duckdb_{catalog}() WHERE NOT internal"
        ) == [(True, 0)]
    public = {name for (name,) in query(saas, "SHOW TABLES")} - {"runs", "schema_version"}
    assert {f"latest_{name}" for name in public if not name.startswith("latest_")} <= public


@pytest.mark.parametrize("file", ["results.duckdb", "warehouse.duckdb"])
def test_the_files_use_a_storage_version_that_duckdb_1_4_opens(saas, file):
    assert int.from_bytes((saas / "out" / file).read_bytes()[12:20], "little") <= 67  # the header's number for 1.4


@pytest.mark.slow
def test_an_unchanged_model_is_stored_once(planned):
    night(planned, "tiers.basic.price=12")
    night(planned, "dependencies.full_above=0.5")
    assert query(planned, "SELECT model_id, model_run_id FROM runs ORDER BY run_id") == [(1, 1), (1, 2), (3, 3)]
    assert query(planned, "SELECT count(*) FROM store.dependencies") == [(4,)]
    assert query(planned, "SELECT run_id, min(strength) FROM dependencies GROUP BY 1 ORDER BY 1") == [
        (1, 2 / 3),
        (2, 2 / 3),
        (3, 1),
    ]


@pytest.mark.slow
def test_a_stored_model_loads_whole(small):
    (small / "rules.csv").write_text("rule,requirement,others\nrequires_any,api,sync|themes\n")
    (small / "bundles.csv").write_text("requirements,value\nthemes|export,11\n")
    mine(small, "rules.path=rules.csv", "bundles.path=bundles.csv", "resampling.mode=always")
    with open_results(small / "out") as results:
        model = load_model(results, 1)
    assert (model.catalog.rules, model.catalog.bundles) == (
        (Rule("requires_any", 1, (0, 2), 2),),
        (Bundle((2, 3), 11),),
    )
    assert model.counts.joint.tolist() == [[60, 40, 30, 12], [40, 40, 20, 8], [30, 20, 50, 10], [12, 8, 10, 20]]
    assert model.resample.counts.means == pytest.approx([0.6, 0.4, 0.5, 0.2], abs=0.02)
    assert model.influence.net[0] == pytest.approx([0, 2 / 3, 0, 0], abs=0.03)
    assert np.isnan(model.catalog.cost).all()


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["warehouse.duckdb", "results.duckdb"])
def test_either_file_brings_back_the_history_of_the_other(planned, lost):
    (planned / "out" / lost).unlink()
    assert night(planned) == 2
    assert query(planned, "SELECT run_id, count(*) FROM dependencies GROUP BY 1 ORDER BY 1") == [(1, 2), (2, 2)]


@pytest.mark.slow
def test_damaged_results_are_rebuilt(planned):
    (planned / "out" / "results.duckdb").write_bytes(b"not a database")
    with pytest.raises(DarsError, match="rebuilds it"):
        ask(planned, "show")
    night(planned)
    assert query(planned, "SELECT count(*) FROM runs") == [(2,)]


@pytest.mark.slow
def test_prune_keeps_what_the_kept_runs_need(planned):
    mine(planned, "dependencies.full_above=0.5")
    night(planned, "dependencies.full_above=0.5")
    select(planned)
    select(planned)
    ask(planned, "what-if", "basic")
    assert ask_json(planned, "prune", "--keep", 9) == {"deleted": []}
    assert ask_json(planned, "prune", "--keep", 1) == {"deleted": [1, 2, 4]}
    assert query(planned, "SELECT DISTINCT run_id FROM plan_items ORDER BY 1") == [(3,), (5,), (6,)]
    assert query(planned, "SELECT DISTINCT model_id FROM store.influences") == [(2,)]
    assert latest_selections(planned) == PLANS
    assert ask_json(planned, "what-if", "basic")["run_id"] == 7


@pytest.mark.parametrize("file", ["results.duckdb", "warehouse.duckdb"])
def test_a_newer_file_is_refused_and_left_as_it_is(planned, flows, file):
    with connect(planned / "out" / file) as db:
        db.execute("UPDATE schema_version SET version = 99")
    before = (planned / "out" / file).read_bytes()
    with pytest.raises(InputError, match=f"{file}: Written by a newer DARS"):
        flows.nightly_flow(str(planned))
    assert (planned / "out" / file).read_bytes() == before
    if file == "results.duckdb":
        with pytest.raises(InputError, match="newer DARS"):
            ask(planned, "show")


def test_a_migration_applies_whole_or_not_at_all(a_la_carte, tmp_path):
    scripts, file = (
        shutil.copytree(SCHEMA, tmp_path / "schema"),
        shutil.copy(a_la_carte / "out" / "warehouse.duckdb", tmp_path),
    )
    step = scripts / str(current_version() + 1)
    step.mkdir()
    (step / "results.sql").write_text("ALTER TABLE plans ADD COLUMN note VARCHAR DEFAULT 'kept';")
    (step / "sales.sql").write_text("SELECT error('cut short');")
    with connect(file) as db:
        with pytest.raises(duckdb.Error, match="cut short"):
            migrate(db, file, private=True, scripts=scripts)
        assert "note" not in db.table("plans").columns
        (step / "sales.sql").unlink()
        migrate(db, file, private=True, scripts=scripts)
        assert db.sql("SELECT note, count(*) FROM plans GROUP BY note").fetchall() == [("kept", 3 * 4)]  # with today's
        assert stored_version(db, file, scripts) == current_version() + 1
