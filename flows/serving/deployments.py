"""The schedule and the ad-hoc deployments of one project."""

import asyncio
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, cast
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from dars_tasks.domain.findings import DarsError, bad_input
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.attempts import RunKind

from ..home import settings_file
from ..pipeline import nightly_flow, selection_flow, what_if_flow
from .serve_lock import require_not_served_from

_SCHEDULE_SUFFIX = "-schedule"
# Each deployment's flow, the suffix of its name, and the kind of run that it stores.
_SERVED: tuple[tuple[Any, str, RunKind], ...] = (
    (nightly_flow, _SCHEDULE_SUFFIX, "full"),
    (nightly_flow, "", "full"),
    (selection_flow, "", "selection"),
    (what_if_flow, "", "what-if"),
)


@dataclass(frozen=True)
class Deployment:
    """One of the deployments that `dars serve` has registered."""

    name: str  # with its flow's, such as dars-nightly/shop
    function: str  # the flow's name in `pipeline.py`
    kind: RunKind
    has_schedule: bool


class CannotServe(DarsError):
    """Serving cannot go on, so `dars serve` sends an alert and exits."""


def register(project: Project, name: str, *, replace: bool, since: datetime) -> dict[UUID, Deployment]:
    """Create or update the project's deployments, and schedule its nights from the moment `since`.

    Each run reads the settings afresh, so only a new schedule or output folder needs a restart.
    """
    schedule = project.settings.schedule
    nightly = Cron(schedule.cron, timezone=schedule.timezone, slug="nightly")
    wanted = [
        RunnerDeployment.from_flow(
            flow,
            name=name + suffix,
            schedules=[nightly] if suffix == _SCHEDULE_SUFFIX else [],
            paused=False,
            parameters={"project": str(project.file), "out": str(project.out)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, suffix, _ in _SERVED
    ]
    registered = {}
    with get_client(sync_client=True) as client:
        for deployment in wanted:
            _make_room(client, deployment.full_name, name, project, replace)
        for deployment, (flow, _, kind) in zip(wanted, _SERVED, strict=True):
            id_ = cast(UUID, deployment.apply())
            registered[id_] = Deployment(deployment.full_name, flow.fn.__name__, kind, bool(deployment.schedules))
            if deployment.schedules:
                # Registering deletes the coming runs, and Prefect's scheduler adds them again only from its next
                # round on. A night that fell due in between would be lost.
                body = {"start_time": since.isoformat()}
                client.request("POST", "/deployments/{id}/schedule", path_params={"id": id_}, json=body)
    return registered


def require_still_served(
    project: Project, served: Mapping[UUID, Deployment], on_server: Sequence[DeploymentResponse]
) -> None:
    """Raise CannotServe if the project has moved, or a deployment was deleted, emptied or taken over."""
    if not project.file.parent.is_dir():
        raise CannotServe(
            f"The project folder {project.file.parent} is gone. "
            "If it has moved, start dars serve in its new place with --replace."
        )
    found = {deployment.id: deployment for deployment in on_server}
    remedy = "Start dars serve again to register it anew, unless systemd does."
    for id_, deployment in served.items():
        if id_ not in found:
            raise CannotServe(f"The deployment {deployment.name} was deleted in Prefect. {remedy}")
        if deployment.has_schedule and not found[id_].schedules:
            raise CannotServe(f"The schedule of {deployment.name} was deleted in Prefect. {remedy}")
        if not _belongs_to(found[id_], project):
            raise CannotServe(
                f"The deployment {deployment.name} now belongs to {_owner(found[id_])}. "
                "Serve this project under another name with --name."
            )


def schedule_is_paused(on_server: Sequence[DeploymentResponse]) -> bool:
    """Say whether someone has paused the nightly deployment, or turned off its schedule."""
    scheduled = [deployment for deployment in on_server if deployment.schedules]
    return all(each.paused or not any(schedule.active for schedule in each.schedules) for each in scheduled)


def next_times(project: Project) -> list[datetime]:
    """Return the next three times, as Prefect's scheduler works them out, or refuse what it cannot schedule."""
    schedule = project.settings.schedule
    try:
        CronSchedule(cron="0 2 * * *", timezone=schedule.timezone)
    except ValueError:
        message = f"Prefect does not know the time zone '{schedule.timezone}'. Use a name such as 'Europe/Berlin'."
        raise bad_input("settings", message, str(project.file)) from None
    try:
        return list(asyncio.run(CronSchedule(cron=schedule.cron, timezone=schedule.timezone).get_dates(3)))
    except Exception:  # its parser raises errors of many kinds, worded for its own developers
        message = (
            f"schedule.cron = '{schedule.cron}' cannot be served: Prefect cannot read this schedule, or finds no time "
            "for it; write five plain fields, such as '0 2 * * *' for 02:00 each night."
        )
        raise bad_input("settings", message, str(project.file)) from None


def runs_in(client: SyncPrefectClient, deployments: Sequence[UUID], *states: StateType) -> list[FlowRun]:
    """Return the flow runs of the deployments that are in one of these states."""
    wanted = {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}}
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))


def _owner(deployment: DeploymentResponse) -> str:
    return str(deployment.parameters.get("project") or "another project")


def _belongs_to(deployment: DeploymentResponse, project: Project) -> bool:
    owner = deployment.parameters.get("project")
    return bool(owner) and settings_file(str(owner)) == settings_file(project.file)


def _make_room(client: SyncPrefectClient, full_name: str, name: str, project: Project, replace: bool) -> None:
    """Raise if the deployment of this name is another's. With `replace`, cancel its runs instead."""
    try:
        existing = client.read_deployment_by_name(full_name)
    except ObjectNotFound:
        return
    out = existing.parameters.get("out")
    if out and os.path.realpath(out) != os.path.realpath(project.out):
        require_not_served_from(Path(out), name)
    if _belongs_to(existing, project):
        return
    if not replace:
        raise bad_input(
            "name",
            f"The deployment {full_name} belongs to {_owner(existing)}. Give this project another name with "
            "--name. If it is the same project and has moved, add --replace.",
        )
    unfinished = StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.CANCELLING
    for run in runs_in(client, [existing.id], *unfinished):  # they would read the old place
        client.set_flow_run_state(run.id, Cancelled(message=f"Replaced by {project.file}."), force=True)
