"""The schedule and the ad-hoc deployments of one project, and the process that runs them."""

import asyncio
import signal
from collections.abc import Callable, Sequence

from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from dars_tasks.settings.project import Project

from .pipeline import nightly_flow, selection_flow, what_if_flow

_POLL_SECONDS = 3


def deployments(project: Project, name: str, overrides: Sequence[str]) -> list[RunnerDeployment]:
    """Each run reads the settings afresh, so only a new schedule or output folder needs a restart."""
    parameters = {"project": str(project.file), "out": str(project.out), "overrides": list(overrides)}
    schedule = project.settings.schedule
    nightly = [Cron(schedule.cron, timezone=schedule.timezone, slug="nightly")]
    return [
        RunnerDeployment.from_flow(
            flow,
            name=name + suffix,
            schedules=schedules,
            paused=False,
            parameters=parameters,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, suffix, schedules in (
            (nightly_flow, "-schedule", nightly),
            (nightly_flow, "", []),
            (selection_flow, "", []),
            (what_if_flow, "", []),
        )
    ]


def serve(served: Sequence[RunnerDeployment], on_ready: Callable[[], None]) -> None:
    """Run one flow at a time until Ctrl-C or SIGTERM."""
    asyncio.run(_serve(served, on_ready))


async def _serve(served: Sequence[RunnerDeployment], on_ready: Callable[[], None]) -> None:
    # The schedule is not paused on the way out: a night that falls due meanwhile is then made up at the next start.
    runner = Runner(name="dars", limit=1, pause_on_shutdown=False, query_seconds=_POLL_SECONDS)
    for deployment in served:
        await runner.aadd_deployment(deployment)
    running = asyncio.create_task(runner.start(webserver=False))
    while not (runner.started or running.done()):
        await asyncio.sleep(0.05)

    # Only now, since a starting runner installs a handler of its own, which exits without ending its runs.
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    running.add_done_callback(lambda _: stop.set())
    if not running.done():
        on_ready()
    await stop.wait()
    if runner.started:
        await runner.astop()
    await running
