"""A flow with a bad parameter fails as any run does, and shows no secret."""

import httpx
import pytest
from prefect import flow
from prefect.exceptions import ParameterBindError, ParameterTypeError

from tests.projects import PLANS, latest_selections, query
from tests.webhook import SECRET, titles, webhook


@pytest.mark.parametrize(
    ("mistake", "error", "named"),
    [
        ({"as_of": "yesterday"}, ParameterTypeError, "as_of"),
        ({"out": 5}, ParameterTypeError, "out"),
        ({"overrides": "ALERTS"}, ParameterTypeError, "overrides"),
        ({"asof": "2026-01-01"}, ParameterBindError, "asof"),
    ],
)
def test_a_bad_parameter_is_stored_and_announced(planned, flows, prefect_api, capfd, caplog, mistake, error, named):
    with webhook() as hook:
        alerts = f'alerts.urls=["{hook.url}"]'
        parameters = {"overrides": [alerts]} | {k: alerts if v == "ALERTS" else v for k, v in mistake.items()}
        with pytest.raises(error) as caught:
            flows.nightly_flow(str(planned), **parameters)
    ((status, stage, reason),) = query(planned, "SELECT status, stage, error FROM runs WHERE run_id = 2")
    assert (status, stage, named in reason) == ("failed", "start", True)
    assert titles(hook) == ["the run failed"]
    in_prefect = httpx.post(f"{prefect_api}/flow_runs/filter", json={"sort": "START_TIME_DESC"}).text
    assert SECRET not in str([caught.value, reason, capfd.readouterr(), caplog.text, in_prefect])


def test_a_flow_is_still_a_subflow_with_hooks_that_run_in_its_caller(planned, flows, cold_start):
    with (planned / "notes.txt").open("w") as notes:  # an open file cannot be pickled
        hooked = flows.selection_flow.with_options(on_completion=[lambda *_, **__: notes.write("done")])

        @flow
        def callers_own():
            return hooked(str(planned))

        assert callers_own() == 2
    assert ((planned / "notes.txt").read_text(), latest_selections(planned)) == ("done", PLANS)
