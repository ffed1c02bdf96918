import shutil

import pytest

from dars_tasks import InputError
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.inventory import result_tables
from dars_tasks.warehouse.migrations import SCHEMA, current_version, migrate
from dars_tasks.warehouse.opening import open_warehouse
from dars_tasks.warehouse.publishing import publish
from dars_tasks.warehouse.results import open_results

COMMENTS = "SELECT table_name || '.' || column_name, comment FROM duckdb_columns() WHERE NOT internal"
A_RUN = """
INSERT INTO runs (run_id, kind, status, started_at, settings, versions) VALUES (1, 'full', 'failed', now(), '{}', '{}')
"""


@pytest.mark.slow
@pytest.mark.parametrize("private", [False, True])
def test_the_scripts_of_a_version_run_in_order_and_comment_on_what_they_add(tmp_path, private):
    scripts, file = shutil.copytree(SCHEMA, tmp_path / "schema"), tmp_path / "warehouse.duckdb"
    step = scripts / str(current_version() + 1)
    step.mkdir()
    (step / "results-a.sql").write_text(
        "ALTER TABLE plans ADD COLUMN note VARCHAR; -- A note.\n\n"
        "-- Votes.\nCREATE TABLE votes (\n    run_id INTEGER,\n    voices INTEGER -- How many.\n);\n"
    )
    (step / "results-b.sql").write_text(
        "-- Rules, weighed.\nCREATE OR REPLACE VIEW latest_rules AS\nSELECT\n    rule,\n"
        "    2 * voices AS doubled -- Twice as many.\nFROM rules JOIN votes USING (run_id);\n"
    )
    (step / "sales-a.sql").write_text("CREATE TABLE sales.voters AS FROM votes;")
    with connect(file) as db:
        migrate(db, file, private=private)
        db.execute(A_RUN)
        migrate(db, file, private=private, scripts=scripts)
        comments, tables = dict(db.sql(COMMENTS).fetchall()), result_tables(db)
    assert comments["plans.note"] == comments["latest_plans.note"] == "A note."
    assert comments["votes.run_id"] == comments["latest_plans.run_id"] == "The run. Later runs have higher numbers."
    assert (comments["latest_rules.rule"], comments["latest_rules.doubled"]) == ("The kind of rule.", "Twice as many.")
    assert ("voters.voices" in comments) == private
    assert private or None not in comments.values()
    assert (tables["main.votes"], tables["main.runs"], tables["store.models"]) == ("run_id", "run_id", "model_id")
    assert not {"sales.voters", "main.latest_plans", "main.schema_version"} & set(tables)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a*b", "a[1]", "a[", "it's {a,b} #1%20"])
def test_an_output_folder_may_look_like_a_pattern(tmp_path, name):
    with open_warehouse(tmp_path / name) as db:
        db.execute(A_RUN)
        publish(db, tmp_path / name)
    with open_results(tmp_path / name) as results:
        assert results.run(1)["kind"] == "full"
    assert [folder.name for folder in tmp_path.iterdir()] == [name]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["why?", "a\\b"])
def test_a_folder_that_duckdb_cannot_write_to_is_refused_but_can_be_read(tmp_path, name):
    with open_warehouse(tmp_path / "out") as db:
        db.execute(A_RUN)
        publish(db, tmp_path / "out")
    out = (tmp_path / "out").rename(tmp_path / name)
    (tmp_path / "link").symlink_to(out)
    for path in (out, out / "deeper", tmp_path / "link"):
        with pytest.raises(InputError, match="Rename the folder"), open_warehouse(path):
            pass
    with open_results(out) as results:
        assert results.run(1)["kind"] == "full"
