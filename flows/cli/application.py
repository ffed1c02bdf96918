"""The commands of `dars`, and the exit status and message for each way in which one can end."""

import os
import sys
import traceback
from contextlib import suppress
from importlib.metadata import version
from typing import Annotated

import typer

from dars_tasks.domain.findings import DarsError, InputError
from dars_tasks.runs.supervision.child_process import ChildProcess

from . import asking, backup, deciding, experiments, reading, running, serve, setting_up, terminal, trial_alert

_INTERRUPTED = 130

app = typer.Typer(
    help="Plan what goes into each price tier, from your sales and what features do to each other's value.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    setting_up.init,
    setting_up.check,
    running.plan,
    running.run,
    serve.serve,
    reading.show,
    reading.diff,
    deciding.moves,
    asking.explain,
    asking.what_if,
    running.backtest,
    reading.sql,
    reading.report,
    reading.export,
    experiments.simulate,
    running.prune,
    backup.backup,
    backup.restore,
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
        if status != _INTERRUPTED:
            sys.exit(status)
        terminal.failure(DarsError("Interrupted. The last completed results stand."), None)
    except SystemExit as done:
        if done.code != 1:  # as after a broken pipe, which may come in the middle of a run
            raise
    except typer.TyperException as misuse:
        terminal.usage_failure(misuse)
        sys.exit(misuse.exit_code)
    except Exception as error:
        if os.environ.get(terminal.VERBOSE):
            traceback.print_exc()
        expected = isinstance(error, DarsError | OSError)
        terminal.failure(error, None if expected else "This is unexpected. Add --verbose to see where it happened.")
        if isinstance(error, InputError):
            sys.exit(2)
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(1)  # a normal exit would wait for solves that still run
