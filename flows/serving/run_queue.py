"""The flow runs of the served deployments, as Prefect's server has them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, TypeVar
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import DeploymentFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import DeploymentResponse, SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.settings import temporary_settings
from prefect.states import Cancelled, Pending

from ..missed_nights import REPEAT_TAG
from .deployments import CannotServe, runs_in

R = TypeVar("R")

_FAILING_SECONDS = 5
_SILENT_SECONDS = 30


class ServerLost(CannotServe):
    """Prefect's server has refused every request for some seconds, or left one unanswered."""


class RunQueue:
    """Reads and changes the flow runs on the server. Each method raises ServerLost if that no longer answers."""

    def __init__(self, client: SyncPrefectClient, deployments: Sequence[UUID]) -> None:
        self._client, self._deployments = client, list(deployments)

    def due(self) -> list[Any]:
        """Return the runs that are due, the oldest first. Asking also keeps the deployments Ready in Prefect."""
        now = datetime.now(UTC)
        return self._ask(lambda: self._client.get_scheduled_flow_runs_for_deployments(self._deployments, now, 10))

    def claim(self, run: FlowRun) -> bool:
        """Take a due run, and store its name. Returns False if the server does not hand it over."""
        with suppress(ObjectNotFound):
            if self._ask(lambda: self._client.set_flow_run_state(run.id, Pending())).status == SetStateStatus.ACCEPT:
                self._ask(lambda: self._client.set_flow_run_name(run.id, run.name))
                return True
        return False

    def read_deployments(self) -> list[DeploymentResponse]:
        """Return those of the served deployments that the server still has."""
        wanted = DeploymentFilter.model_validate({"id": {"any_": self._deployments}})
        return self._ask(lambda: self._client.read_deployments(deployment_filter=wanted))

    def under_way(self) -> list[FlowRun]:
        """Return the runs that have been claimed and have not ended."""
        states = StateType.PENDING, StateType.RUNNING, StateType.CANCELLING
        return self._ask(lambda: runs_in(self._client, self._deployments, *states))

    def state(self, run: FlowRun) -> State[Any]:
        """Return a run's present state. A run that was deleted counts as cancelled."""
        try:
            return self._ask(lambda: self._client.read_flow_run(run.id)).state or Pending()
        except ObjectNotFound:
            return Cancelled()

    def end(self, run: FlowRun, state: State[Any]) -> None:
        """Give a run its final state, whichever it has now."""
        with suppress(ObjectNotFound):
            self._ask(lambda: self._client.set_flow_run_state(run.id, state, force=True))

    def repeat(self, run: FlowRun) -> None:
        """Queue a run like this one, once however often it is asked for."""
        deployment = run.deployment_id
        assert deployment
        with suppress(ObjectNotFound):  # the deployment has been deleted
            self._ask(
                lambda: self._client.create_flow_run_from_deployment(
                    deployment, parameters=run.parameters, name=run.name, tags=[REPEAT_TAG], idempotency_key=str(run.id)
                )
            )

    def _ask(self, request: Callable[[], R]) -> R:
        """Make a request, and repeat it for a few seconds if it fails."""
        deadline = time.monotonic() + _FAILING_SECONDS
        while True:
            try:
                return request()
            except httpx.HTTPError as error:
                if time.monotonic() > deadline:
                    why = (str(error) or type(error).__name__).splitlines()[0]
                    raise ServerLost(
                        f"Prefect's server at {self._client.api_url} no longer answers: {why}. "
                        "Start dars serve again, unless systemd does. It will make up what was missed."
                    ) from None
            time.sleep(1)


@contextmanager
def run_queue(deployments: Sequence[UUID]) -> Iterator[RunQueue]:
    """Open the queue, with a client that lacks Prefect's own retries: those go on for minutes."""
    with (
        temporary_settings({"client.max_retries": 0, "api.request_timeout": _SILENT_SECONDS}),
        get_client(sync_client=True) as client,
    ):
        yield RunQueue(client, deployments)
