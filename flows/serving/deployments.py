"""The schedule and the ad-hoc deployments of one project."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from dars_tasks.domain.findings import bad_input
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.attempts import Kind

from ..home import settings_file
from ..pipeline import nightly_flow, selection_flow, what_if_flow
from ..project_flow import is_secret

_SERVED: tuple[tuple[Any, str, Kind], ...] = (
    (nightly_flow, "-schedule", "full"),
    (nightly_flow, "", "full"),
    (selection_flow, "", "selection"),
    (what_if_flow, "", "what-if"),
)


@dataclass(frozen=True)
class Deployment:
    name: str  # with its flow's
    function: str  # of `pipeline.py`
    kind: Kind


def register(project: Project, name: str, overrides: Sequence[str], *, replace: bool) -> dict[UUID, Deployment]:
    """Each run reads the settings afresh, so only a new schedule or output folder needs a restart."""
    public = [override for override in overrides if not is_secret(override)]
    schedule = project.settings.schedule
    wanted = [
        RunnerDeployment.from_flow(
            flow,
            name=name + suffix,
            schedules=[Cron(schedule.cron, timezone=schedule.timezone, slug="nightly")] if suffix else [],
            paused=False,
            parameters={"project": str(project.file), "out": str(project.out), "overrides": public},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, suffix, _ in _SERVED
    ]
    with get_client(sync_client=True) as client:
        for deployment in wanted:
            _make_room(client, deployment.full_name, project, replace)
    return {
        cast(UUID, deployment.apply()): Deployment(deployment.full_name, flow.fn.__name__, kind)
        for deployment, (flow, _, kind) in zip(wanted, _SERVED, strict=True)
    }


def next_times(project: Project) -> list[datetime]:
    """The next three, as Prefect's scheduler works them out."""
    schedule = project.settings.schedule
    try:
        return list(asyncio.run(CronSchedule(cron=schedule.cron, timezone=schedule.timezone).get_dates(3)))
    except ValueError:  # the settings have checked the rest
        message = f"Prefect does not know the time zone '{schedule.timezone}'. Use a name such as 'Europe/Berlin'."
        raise bad_input("settings", message, str(project.file)) from None


def runs_in(client: SyncPrefectClient, deployments: Sequence[UUID], *states: StateType) -> list[FlowRun]:
    wanted = {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}}
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))


def _make_room(client: SyncPrefectClient, name: str, project: Project, replace: bool) -> None:
    try:
        existing = client.read_deployment_by_name(name)
    except ObjectNotFound:
        return
    owner = str(existing.parameters.get("project", ""))
    if owner and settings_file(owner) == settings_file(project.file):
        return
    if not replace:
        raise bad_input(
            "name",
            f"The deployment {name} belongs to {owner or 'another project'}. Give this project another name with "
            "--name. If it is the same project and has moved, add --replace.",
        )
    unfinished = StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.CANCELLING
    for run in runs_in(client, [existing.id], *unfinished):  # they would read the old place
        client.set_flow_run_state(run.id, Cancelled(message=f"Replaced by {project.file}."), force=True)
