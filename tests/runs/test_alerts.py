"""Each failure is told once, to a real server, and no secret is kept."""

import json
import os
from functools import partial

import pytest

from dars_tasks import InputError
from dars_tasks.runs.supervision.supervisor import RunKilled, supervise
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.attempts import Attempt
from tests.projects import PLANS, SETTINGS, ask, dars, latest_selections, query
from tests.webhook import SECRET, add_alerts, supervised_night, titles, webhook

ROWS = "SELECT run_id, status, stage FROM runs ORDER BY run_id"
MISTAKES = [
    *("alerts=URL", "alerts=['URL']", "alerts.on_change=URL", "alerts.urls=['URL', 5]", "alerts.urls={a='URL'}"),
    *("URL", "URL?a=b", "alerts.urls URL", "alerts.url=URL", "alerts.urls=['SECRET']", "execution.timeout=URL"),
]


def assert_tidy_and_discreet(project, *printed):
    files = sorted((project / "out").iterdir())
    assert [file.name for file in files] == [".lock", "report.html", "results.duckdb", "warehouse.duckdb"]
    assert not [file for file in files if SECRET.encode() in file.read_bytes()]
    assert SECRET not in str([query(project, "SELECT settings, error FROM runs"), *printed])


def left_by_a_kill(project, **noted):
    attempt = Attempt("full", **noted)
    attempt.begin(project / "out")
    attempt.release()


@pytest.mark.slow
def test_a_failure_is_told_once_and_a_good_run_never(planned, hook, capfd, caplog):
    caplog.set_level(1)
    with pytest.raises(InputError):
        supervised_night(planned, "sales.path=gone.csv")
    supervised_night(planned, "tiers.basic.price=12")
    (alert,) = hook.alerts
    assert (alert["title"], alert["type"], alert["path"]) == ("DARS small: the run failed", "failure", f"/{SECRET}")
    assert all(part in alert["message"] for part in ("gone.csv", "Run 2 failed at the stage 'validate'", str(planned)))
    assert query(planned, ROWS) == [(1, "completed", None), (2, "failed", "validate"), (3, "completed", None)]
    assert_tidy_and_discreet(planned, capfd.readouterr(), caplog.text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "mistake", ["[selection]\nsolvr = 1", '[selection]\nsolver = "highs', "on_change = 'often'", "[[tiers", "}"]
)
def test_bad_settings_are_stored_and_told(planned, hook, mistake):
    with (planned / "dars.toml").open("a") as file:
        file.write(mistake)
    with pytest.raises(InputError) as caught:
        supervised_night(planned)
    assert titles(hook) == ["the run failed"]
    assert query(planned, "SELECT stage, error FROM runs WHERE run_id = 2") == [("start", str(caught.value))]
    assert latest_selections(planned) == PLANS
    assert_tidy_and_discreet(planned)


def test_no_folder_is_guessed(small):
    (small / "dars.toml").write_text('[output]\ndir = "elsewhere\n')
    for project in (small, small / "missing"):
        with pytest.raises(InputError):
            supervised_night(project)
    with pytest.raises(InputError), supervise("full", small / "moved", small / "moved" / "out"):
        load_project(small / "moved")
    assert sorted(file.name for file in small.iterdir()) == ["dars.toml", "requirements.csv", "sales.csv"]


@pytest.mark.parametrize("override", MISTAKES)
def test_an_error_quotes_no_url(small, override):
    with pytest.raises(InputError) as caught:
        load_project(small, None, [override.replace("URL", "json://host/SECRET").replace("SECRET", SECRET)])
    assert SECRET not in str(caught.value)


@pytest.mark.slow
def test_urls_from_the_environment(planned, monkeypatch, capfd):
    with webhook() as hook:
        monkeypatch.setenv("DARS_ALERT_URLS", f"{hook.url}/a, {hook.url}/b")
        monkeypatch.setenv("WHOLE", f"{hook.url}/c")
        monkeypatch.setenv("PART", "d")
        urls = ["${WHOLE}", hook.url + "/${PART}", hook.url + "/${UNSET}", f"{hook.url}/a"]
        with pytest.raises(InputError):
            supervised_night(planned, "sales.path=gone.csv", f"alerts.urls={json.dumps(urls)}")
    assert sorted(alert["path"][-1] for alert in hook.alerts) == ["a", "b", "c", "d"]
    printed = capfd.readouterr().err
    assert "URL 3 (json://) needs the environment variable UNSET" in printed
    assert_tidy_and_discreet(planned, printed)


@pytest.mark.slow
def test_by_choice_a_change_and_a_missing_plan_are_told_in_one_message(planned, hook):
    chosen = partial(supervised_night, planned, "alerts.on_change=true", "alerts.on_no_plan=true")
    chosen()
    assert hook.alerts == []
    chosen("tiers.basic.price=12")
    chosen("tiers.plus.include=['sync']", "tiers.plus.price=9")
    assert titles(hook) == ["the plans changed", "a tier has no plan"]
    changed, both = (alert["message"] for alert in hook.alerts)
    assert "Tier basic changed. In: Sync, API. Out: Themes, Export. Overall value: 3.30 before, 6.80 now." in changed
    assert "Tier plus has no plan (infeasible)" in both
    assert "Tier basic changed. In: Themes, Export." in both


@pytest.mark.parametrize(
    ("status", "fault"), [(500, "refused"), pytest.param(None, "did not answer", marks=pytest.mark.slow)]
)
def test_a_dead_webhook_fails_no_run(planned, hook, capfd, status, fault):
    hook.status = status
    assert supervised_night(planned, "alerts.on_change=true", "tiers.basic.price=12") == 2
    printed = capfd.readouterr().err
    assert (len(hook.alerts), fault in printed) == (1, True)
    assert_tidy_and_discreet(planned, printed)


@pytest.mark.slow
def test_a_killed_run_is_told_at_the_next_start_alone(planned, hook):
    left_by_a_kill(planned)
    supervised_night(planned, attended=True)
    assert hook.alerts == []
    supervised_night(planned)
    supervised_night(planned)
    assert titles(hook) == ["the run was killed"]
    assert [status for _, status, _ in query(planned, ROWS)] == ["completed", "failed", *["completed"] * 3]
    assert_tidy_and_discreet(planned)


@pytest.mark.slow
def test_a_webhook_has_ten_seconds(small):
    with webhook() as hook:
        hook.delay = 6
        add_alerts(small, hook)
        done = dars("test-alert", small)
    assert (done.returncode, done.stdout) == (0, "URL 1 (json://) took the message.\n")


@pytest.mark.slow
def test_each_attempt_of_a_flow_run_has_its_own_row_and_alert(planned, hook):
    with pytest.raises(InputError):
        supervised_night(planned, "sales.path=gone.csv", flow_run_id="a'1")
    with pytest.raises(RunKilled), supervise("full", planned, flow_run_id="a'1") as supervisor:
        supervisor.run(partial(os._exit, 7))
    (first,), (second,) = query(planned, "SELECT error FROM runs WHERE flow_run_id = 'a''1' ORDER BY run_id")
    assert ("gone.csv" in first, "status 7" in second) == (True, True)
    assert titles(hook) == ["the run failed", "the run was killed"]
    assert_tidy_and_discreet(planned)


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "told"), [("[", ["the run failed"]), (SETTINGS, [])], ids=["broken", "valid"])
def test_the_fallback_urls_count_only_if_the_settings_are_broken(planned, hook, settings, told):
    served = load_project(planned)
    (planned / "requirements.csv").unlink()
    (planned / "dars.toml").write_text(settings)
    with pytest.raises(InputError):
        supervised_night(planned, fallback_alerts=served.settings.alerts)
    assert titles(hook) == told


@pytest.mark.slow
def test_a_mistake_at_the_terminal_is_neither_stored_nor_told(planned, hook):
    with pytest.raises(InputError):
        ask(planned, "what-if", "no such tier")
    assert (hook.alerts, query(planned, ROWS)) == ([], [(1, "completed", None)])
    assert_tidy_and_discreet(planned)


@pytest.mark.slow
def test_the_trial_alert(small):
    assert dars("test-alert", small).returncode == 2
    with webhook() as hook:
        add_alerts(small, hook)
        good = dars("test-alert", small)
        mixed = dars("test-alert", small, "--json", "-v", "--set", f"alerts.urls=['{hook.url}', 'nope://{SECRET}']")
    assert (good.returncode, good.stdout) == (0, "URL 1 (json://) took the message.\n")
    assert mixed.returncode == 1
    assert [one["fault"] for one in json.loads(mixed.stdout)["deliveries"]] == [None, "is not a URL that Apprise knows"]
    assert titles(hook) == ["a trial alert"] * 2
    assert SECRET not in mixed.stdout + mixed.stderr
