"""Collapsing missed nights into one run."""

from datetime import UTC, datetime

from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import FlowRunResponse
from prefect.context import FlowRunContext
from prefect.states import Cancelled

REPEAT_TAG = "again"  # the tag of a run that stands in for one that was cut off


def skip_other_missed_nights() -> None:
    """Cancel this deployment's other overdue runs, which would read the same files as this one."""
    context = FlowRunContext.get()
    if context is None or context.flow_run is None:
        return
    this = context.flow_run
    if this.deployment_id is None or not _is_automatic(this):
        return
    with get_client(sync_client=True) as client:
        for other in client.get_scheduled_flow_runs_for_deployments([this.deployment_id], datetime.now(UTC)):
            if _is_automatic(other) and other.id != this.id and other.parameters == this.parameters:
                client.set_flow_run_state(
                    other.id, Cancelled(name="Skipped", message=f"Covered by {this.name}."), force=True
                )


def _is_automatic(run: FlowRun | FlowRunResponse) -> bool:
    """Say whether the schedule or `dars serve` made the run, and no person."""
    return run.auto_scheduled or REPEAT_TAG in run.tags
