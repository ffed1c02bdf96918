import json
import subprocess
from datetime import date

import httpx
import pytest

from dars_tasks import InputError
from tests.projects import COLD_PYTHON, PLANS, latest_selections, listening, query, wait_for


def read(api, what, **filters):
    return httpx.post(f"{api}/{what}/filter", json=filters).raise_for_status().json()


def last_flow_run(api):
    return read(api, "flow_runs", sort="START_TIME_DESC", flow_runs={"start_time": {"is_null_": False}}, limit=1)[0]


def artifacts(api):
    found = read(api, "artifacts", flow_runs={"id": {"any_": [last_flow_run(api)["id"]]}})
    return {artifact["key"].split("-")[1]: artifact["data"] for artifact in found}


def test_a_run_stores_what_was_worked_by_hand(small, flows):
    flows.nightly_flow(str(planned := small))
    assert latest_selections(planned) == PLANS
    plans = "SELECT method, status, accumulated_value, round(value_loss, 9), round(overall_value, 9) FROM latest_plans"
    assert query(planned, f"{plans} WHERE tier = 'plus' ORDER BY ordinal") == [
        ("dars", "optimal", 12, 0, 6.8),
        ("sbk", "optimal", 15, 4, 4.5),
        ("pcbk", "optimal", 15, 4, 4.5),
    ]
    items = "SELECT requirement, penalty, penalty_cause, overall_value FROM latest_plan_items"
    assert query(planned, f"{items} WHERE tier = 'basic' AND method = 'sbk' AND selected") == [
        ("sync", pytest.approx(2 / 3), "api", pytest.approx(2))
    ]
    assert query(planned, "SELECT buyers FROM latest_requirements ORDER BY ordinal") == [(60,), (40,), (50,), (20,)]
    assert query(planned, "SELECT kind, model_run_id, customers, resampled, vdl FROM runs") == [
        ("full", 1, 100, False, 2 / 12)
    ]
    assert (planned / "out" / "report.html").exists()


def test_each_stage_is_a_task_and_the_run_leaves_artifacts(planned, flows, prefect_api):
    flows.nightly_flow(str(planned), overrides=["tiers.basic.price=12"])
    run = last_flow_run(prefect_api)
    stages = {
        "ingest",
        "validate",
        "resample",
        "find dependencies",
        "close influences",
        "select basic",
        "select plus",
        "store",
    }

    def completed():
        tasks = read(prefect_api, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"] for task in tasks if task["state_type"] == "COMPLETED"}

    wait_for(lambda: stages <= completed(), "the tasks to be recorded", 60)
    left = artifacts(prefect_api)
    assert "| plus | Sync, API |" in left["summary"]
    assert "| basic | Sync, API | Themes, Export | 3.30 | 6.80 |" in left["changes"].replace("\\", "")
    assert "| Sync | 10.00 | 60% | yes | yes |" in left["plans"]


def test_mining_and_selection_are_flows_of_their_own(small, flows):
    with pytest.raises(InputError, match="No run has mined"):
        flows.selection_flow(str(small))
    assert flows.mining_flow(str(small)) == 2
    assert query(small, "SELECT count(*) FROM latest_dependencies UNION ALL SELECT count(*) FROM plans") == [(2,), (0,)]
    (small / "sales.csv").unlink()
    with (small / "requirements.csv").open("a") as file:
        file.write("late,Late,1\n")
    assert flows.selection_flow(str(small)) == 3
    assert latest_selections(small) == PLANS
    assert query(small, "SELECT kind, model_run_id FROM runs WHERE run_id = 3") == [("selection", 2)]
    assert query(small, "SELECT DISTINCT run_id FROM latest_influences") == [(2,)]
    assert query(small, "SELECT file FROM latest_findings WHERE check_name = 'stale_model'") == [("requirements.csv",)]


def test_bad_input_fails_once_is_recorded_and_never_becomes_latest(planned, flows, prefect_api):
    with (planned / "requirements.csv").open("a") as file:
        file.write("broken,Broken,-3\n")
    with pytest.raises(InputError, match=r"requirements\.csv, line 6"):
        flows.nightly_flow(str(planned))
    run = last_flow_run(prefect_api)
    assert run["state_type"] == "FAILED"
    assert "requirements.csv, line 6" in run["state"]["message"]
    filters = {"flow_runs": {"id": {"any_": [run["id"]]}}, "task_runs": {"state": {"type": {"any_": ["FAILED"]}}}}
    (task,) = wait_for(lambda: read(prefect_api, "task_runs", **filters), "the failed task", 60)
    assert (task["name"], task["run_count"]) == ("validate", 1)
    assert query(planned, "SELECT status, error LIKE '%line 6%' FROM runs WHERE run_id = 2") == [("failed", True)]
    assert query(planned, "SELECT severity, line FROM findings WHERE run_id = 2") == [("error", 6)]
    assert query(planned, "SELECT run_id FROM latest_plans UNION SELECT run_id FROM latest_findings") == [(1,)]


def test_a_passing_lock_is_retried(planned, flows):
    hold = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    command = [COLD_PYTHON, "-c", hold, planned / "out" / "warehouse.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        with listening(lambda message: message.startswith("will try again") and client.stdin.close()) as heard:
            assert flows.nightly_flow(str(planned)) == 2
    assert any("Another program has" in message for message in heard)


def test_the_window_ends_at_the_as_of_date(small, flows):
    (small / "sales.csv").write_text(
        "customer,requirement,date\na,sync,2026-01-01\nb,api,2026-02-01\nc,api,2026-02-05\n"
    )
    flows.mining_flow(str(small), as_of=date(2026, 2, 2), overrides=["sales.window_days=10"])
    assert query(small, "SELECT customers, as_of FROM runs") == [(1, date(2026, 2, 2))]


def test_the_sweep_views(small, flows):
    # Prices 10.5 and 21. At 10.5 dars takes themes and export and sbk takes sync; at 21 both take all four.
    flows.nightly_flow(str(small), overrides=["sweep.steps=2", 'selection.methods=["dars", "sbk"]'])
    values = (
        "SELECT accumulated_percent, expected_percent, overall_percent, value_loss_percent FROM latest_sweep_values"
    )
    assert query(small, f"{values} WHERE tier = 'price-50' AND method = 'sbk'") == [
        pytest.approx([100 * value / 21 for value in (10, 6, 2, 4)])
    ]
    differences = "SELECT accumulated_difference, expected_difference, overall_difference, distance"
    assert query(
        small, f"{differences} FROM latest_sweep_differences WHERE method = 'dars' ORDER BY sweep_percent"
    ) == [
        pytest.approx([-100 / 21, -270 / 21, 130 / 21, 3**0.5]),
        pytest.approx([0, 0, 0, 0]),
    ]
    often = dict(
        query(small, "SELECT requirement, selected_percent FROM latest_sweep_frequencies WHERE method = 'dars'")
    )
    assert often == {"sync": 50, "api": 50, "themes": 100, "export": 100}
    more = "SELECT requirement, selected_difference FROM latest_sweep_frequency_differences WHERE method = 'dars'"
    assert dict(query(small, more)) == {"sync": -50, "api": 0, "themes": 50, "export": 50}


@pytest.mark.parametrize("name", ["jupyter", "retail", "msweb"])
def test_public_data_matches_a_separate_implementation(public_data, name, flows, tmp_path):
    expected = json.loads((public_data / name / "expected.json").read_text())
    flows.nightly_flow(str(public_data / name), out=str(tmp_path / "out"))
    assert query(tmp_path, "SELECT customers FROM runs") == [(expected["customers"],)]
    assert query(tmp_path, "SELECT count(*) FROM latest_dependencies") == [(expected["dependencies"],)]
    assert query(tmp_path, "SELECT count_if(influence <> 0) FROM latest_influences") == [(expected["influences"],)]
    proven = dict(query(tmp_path, "SELECT tier, overall_value FROM latest_plans WHERE status = 'optimal'"))
    assert proven == pytest.approx(expected["overall_value"], abs=1e-6)
