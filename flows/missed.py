"""Collapsing missed nights into one run."""

from datetime import UTC, datetime

from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext
from prefect.states import Cancelled


def cancel_overdue_twins() -> None:
    """Cancel this deployment's other overdue scheduled runs, which would read the same files as this one."""
    context = FlowRunContext.get()
    this = context.flow_run if context else None
    if this is None or this.deployment_id is None or not this.auto_scheduled:
        return
    with get_client(sync_client=True) as client:
        for other in client.get_scheduled_flow_runs_for_deployments([this.deployment_id], datetime.now(UTC)):
            if other.auto_scheduled and other.id != this.id and other.parameters == this.parameters:
                client.set_flow_run_state(
                    other.id, Cancelled(name="Skipped", message=f"Covered by {this.name}."), force=True
                )
