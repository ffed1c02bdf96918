"""The commands of `dars`, and the exit status and message for each way in which one can end."""

import os
import sys
import traceback
from importlib.metadata import version
from typing import Annotated

import typer

from dars_tasks.domain.findings import DarsError, InputError
from dars_tasks.runs.supervision.child_process import ChildProcess

from . import terminal
from .commands import (
    backtest,
    backup,
    check,
    diff,
    explain,
    export,
    init,
    moves,
    plan,
    prune,
    report,
    restore,
    run,
    serve,
    show,
    simulate,
    sql,
    trial_alert,
    what_if,
)

_INTERRUPTED = 130  # the status that Typer returns after Ctrl-C

app = typer.Typer(
    help="Plan what goes into each price tier, from your sales and what features do to each other's value.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    init.init,
    check.check,
    plan.plan,
    run.run,
    serve.serve,
    show.show,
    diff.diff,
    moves.moves,
    explain.explain,
    what_if.what_if,
    backtest.backtest,
    sql.sql,
    report.report,
    export.export,
    simulate.simulate,
    prune.prune,
    backup.backup,
    restore.restore,
    trial_alert.test_alert,
):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _options(show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    if show_version:
        print(f"dars {version('dars')}")


def run_command(child: ChildProcess | None) -> None:
    """Run a command. Exit with 0 if done, 2 for bad input, 3 if a named tier has no plan, and 1 for anything else.

    `child` is a process that has been started for the command's work. The command finds it in its context.
    """
    terminal.tolerate_encodings()
    try:
        status = app(prog_name="dars", standalone_mode=False, obj=child)
    except typer.TyperException as misuse:
        terminal.show_usage_error(misuse)
        status = misuse.exit_code
    except Exception as error:
        status = _report_failure(error)
    if status == _INTERRUPTED:
        status = _report_failure(DarsError("Interrupted. The last completed results stand."))
    sys.exit(status)


def _report_failure(error: Exception) -> int:
    """Print an error, and return the exit status for it."""
    if os.environ.get(terminal.VERBOSE):
        traceback.print_exception(error)
    advice = None
    if not isinstance(error, DarsError | OSError):
        advice = "This is unexpected. Add --verbose to see where it happened."
    terminal.show_error(error, advice)
    if isinstance(error, InputError):
        return 2
    return 1
