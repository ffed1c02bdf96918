"""Stored runs of a project with accounts."""

import json

import pytest

from dars_tasks.domain.findings import InputError
from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.pipelines import selection_run
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.purchase_store import load_purchases
from tests.projects import backdated, dars, night, query, write_small_project


def bill(project, numbers, add_on="api"):
    """The first 60 are on plus, for 15. The others are on basic, for 10, and number 60 has an add-on."""
    rows = ["customer,tier,pays,add_ons"]
    for number in numbers:
        rows.append(f"buyer{number},{'plus,15' if number < 60 else 'basic,10'},{add_on * (number == 60)}")
    (project / "accounts.csv").write_text("\n".join(rows) + "\n")
    backdated(project)


@pytest.fixture
def project(tmp_path):
    """The small project, whose 100 customers are half of the accounts."""
    folder = write_small_project(tmp_path / "project")
    with (folder / "dars.toml").open("a") as settings:
        settings.write('[accounts]\npath = "accounts.csv"\n[today]\npath = "today.csv"\nmoves = 0\n')
    (folder / "today.csv").write_text("tier,requirement\nbasic,themes\nplus,themes\nplus,sync\nplus,api\nplus,export\n")
    bill(folder, range(200))
    return folder


def test_the_accounts_are_stored_privately_and_used_again(project):
    night(project)
    run_id = night(project)
    assert query(project, "SELECT customers FROM runs") == [(200,), (200,)]
    assert not query(project, "FROM findings WHERE check_name = 'customer_drop' OR regexp_matches(message, 'buyer\\d')")
    assert not query(project, "FROM duckdb_tables() WHERE schema_name = 'accounts'")
    with connect(project / "out" / "warehouse.duckdb") as db:
        accounts = load_purchases(db, run_id).accounts
    assert (accounts.tiers, accounts.pays.sum()) == (("basic", "plus"), 60 * 15 + 140 * 10)
    assert accounts.entitled.tolist() == [60, 61, 200, 60]
    later = selection_run(load_project(project, None, ["accounts.pays_in_cents=true"]), SERIAL)
    ((message,),) = query(
        project, f"SELECT message FROM findings WHERE run_id = {later} AND check_name = 'stale_model'"
    )
    assert message.startswith("[accounts]")


def test_an_export_that_has_shrunk_is_refused(project):
    night(project)
    bill(project, range(150))
    with pytest.raises(InputError, match=r"cut short.*accounts\.max_drop=1"):
        night(project)
    bill(project, range(0, 200, 3))
    with pytest.raises(InputError, match=r"has 67 customers, and the last good one had 200.*accounts\.max_drop"):
        night(project)
    night(project, "accounts.max_drop=1")
    assert query(project, "SELECT customers FROM runs WHERE status = 'completed' ORDER BY run_id") == [(200,), (67,)]


def test_a_usage_that_has_shrunk_is_compared_with_the_last_usage(project):
    night(project)
    (project / "sales.csv").write_text("customer,requirement\n" + "".join(f"buyer{n},themes\n" for n in range(40)))
    with pytest.raises(InputError, match=r"has 40 customers, and the last good one had 100.*sales\.max_drop"):
        night(backdated(project))


def test_check_lists_the_rows_that_are_set_aside(project):
    with (project / "accounts.csv").open("a") as export:
        export.write(",plus,15,\n")
    checked = json.loads(dars("check", backdated(project), "--set-aside", "--json").stdout)
    assert [(row["file"], row["line"]) for row in checked["set_aside"]] == [("accounts.csv", 202)]
    assert "Accounts by tier: basic 140, plus 60." in dars("check", project).stdout
