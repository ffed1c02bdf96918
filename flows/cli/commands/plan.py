"""The command `dars plan`."""

from functools import partial

from typer import Context

from dars_tasks.runs.command_output import run_plan_command

from .. import terminal
from ..options import HERE, AsOf, Json, Out, Overrides, ProjectArgument, Verbose, day_of
from ..output import print_output


def plan(
    context: Context,
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Do what `run` does, without Prefect: quick, for trying out a change."""
    from dars_tasks.runs.supervision.supervisor import supervise

    work = partial(run_plan_command, project, out, overrides or (), day_of(as_of))
    supervision = supervise("full", project, out, overrides, attended=True, child=context.obj)
    with supervision as supervisor, terminal.progress():
        output = supervisor.run(work)
    print_output(output, as_json)
