"""Programs written against a release keep working, and what it stored opens whole. Never loosen these tests."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import duckdb
import pytest

from tests.released import surface

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/answers.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def answers(release):
    return json.loads((release / "answers.json").read_text())


@pytest.fixture
def project(release, tmp_path):
    with tarfile.open(release / "project.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "project"


def assert_history_is_whole(results, answers):
    last = len(answers["rows"]["runs"])
    for table, columns in answers["columns"].items():
        if not table.startswith("latest_"):
            assert surface.rows(results, table, columns, f"run_id <= {last}") == answers["rows"][table], table


def test_the_results_are_read_as_they_are(project, answers):
    stored = (project / "out" / "results.duckdb").read_bytes()
    counts = " UNION ALL ".join(f"SELECT '{table}' AS name, count(*) AS n FROM {table}" for table in answers["rows"])
    found = {row["name"]: row["n"] for row in json.loads(surface.dars(project, "sql", counts, "--json"))}
    assert found == {table: len(rows) for table, rows in answers["rows"].items()}
    assert (project / "out" / "results.duckdb").read_bytes() == stored


def test_the_output_folder_takes_more_nights_and_gives_the_same_plans(project, answers, flows):
    results = project / "out" / "results.duckdb"
    flows.nightly_flow(str(project))
    assert surface.plans(results) == answers["plans"]
    shutil.copy(project / "next-night.csv", project / "sales-3.csv")
    flows.nightly_flow(str(project))
    assert surface.plans(results) == answers["next_plans"] != answers["plans"]
    assert_history_is_whole(results, answers)

    columns = surface.columns(results)
    for table, released in answers["columns"].items():
        assert columns[table][: len(released)] == released, table
    with duckdb.connect(str(results), read_only=True) as db:
        (first,), *_, (last,) = db.sql("SELECT settings FROM runs ORDER BY run_id").fetchall()
    assert set(flattened(json.loads(first))) <= set(flattened(json.loads(last)))  # the defaults are the same


def test_the_history_outlives_a_lost_warehouse(project, answers, flows):
    (project / "out" / "warehouse.duckdb").unlink()
    flows.selection_flow(str(project))
    assert surface.plans(project / "out" / "results.duckdb") == answers["plans"]
    assert_history_is_whole(project / "out" / "results.duckdb", answers)


def test_the_commands_and_flags_exist(answers):
    for command, flags in answers["flags"].items():
        assert set(flags) <= set(surface.flags(command)), command


def test_the_json_keys_exist(project, answers, prefect_api):
    for question, keys in answers["json"].items():
        assert set(keys) <= set(surface.json_keys(project, question)), question


def test_the_settings_and_their_choices_exist(project, answers):
    """Given a value that nothing takes, a known key says what it wants, and an unknown one that it is unknown."""
    keys = {
        key.replace("tiers.", "tiers.team.").replace("releases.", "releases.spring."): words
        for key, words in answers["settings"].items()
    }
    names = "tiers.team.name", "releases.spring.name"  # the others are addressed by these
    overrides = [f"--set={key}=[[[]]]" for key in [*keys, "sales.no_such_key"] if key not in names]
    findings = json.loads(surface.dars(project, "show", "--json", *overrides, statuses=(2,)))["findings"]
    messages = [finding["message"] for finding in findings]
    assert re.findall(r"Unknown setting ([\w.]+)\.", "\n".join(messages)) == ["sales.no_such_key"]
    for key, words in keys.items():
        for word in words:
            assert any(message.startswith(key) and repr(word) in message for message in messages), (key, word)


def test_the_python_names_exist(answers):
    names = surface.python_names()
    for name, released in answers["python"].items():
        assert [part for part in names[name] if part in released] == released, name
        positional = [part for part in released if "POSITIONAL" in part]
        assert [part for part in names[name] if "POSITIONAL" in part][: len(positional)] == positional, name


def flattened(value, prefix=""):
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from flattened(item, f"{prefix}{key}.")
    else:
        yield prefix, json.dumps(value)
