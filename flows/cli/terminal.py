"""Printing. Results go to standard output, all else to standard error, and no text is ever taken for markup."""

import io
import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table as RichTable
from rich.text import Text

from dars_tasks.domain.findings import DarsError, Finding, InputError
from dars_tasks.domain.phrases import and_more
from dars_tasks.domain.progress import PROGRESS_LOGGER, Progress, line_of
from dars_tasks.domain.unsure import UNSURE_GUESS
from dars_tasks.report.blocks import Block, Heading, TextTable, printable
from dars_tasks.report.text_formats import to_json

from .progress_line import ChangingLine

VERBOSE = "DARS_VERBOSE"
_PIPE_WIDTH = 160  # a pipe has no width, and Rich's default of 80 would fold most tables
_WARNINGS_SHOWN = 10
_REFRESHES_PER_SECOND = 12.5  # as often as the spinner turns


def tolerate_encodings() -> None:
    """Print an escape for a character that the terminal cannot show, so that a name cannot end a run."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(blocks: Iterable[Block]) -> None:
    """Print headings, sentences and tables on standard output, with a blank line between them."""
    console = _console(stderr=False)
    for place, block in enumerate(blocks):
        if place:
            console.print()
        if isinstance(block, TextTable):
            console.print(_rich_table(block))
        elif isinstance(block, Heading):
            _print_line(console, block.text, "bold")
        else:
            _print_line(console, block)


def show_json(document: object) -> None:
    """Print one JSON document on standard output."""
    print(to_json(document), flush=True)


def present(as_json: bool, document: object, blocks: Iterable[Block]) -> None:
    """Print a result: the document with --json, and the blocks without."""
    if as_json:
        show_json(document)
    else:
        show(blocks)


def note(message: str, style: str = "") -> None:
    """Print a line on standard error."""
    _print_line(_console(stderr=True), message, style)


def warn(findings: Iterable[Finding], *, all_of_them: bool = False) -> None:
    """Print the warnings among the findings: the first few and every unsure guess, or all of them."""
    warnings = [finding for finding in findings if finding.severity == "warning"]
    shown = warnings
    if not all_of_them:
        guesses = [finding for finding in warnings if finding.check_name == UNSURE_GUESS]
        shown = guesses + [finding for finding in warnings if finding not in guesses][:_WARNINGS_SHOWN]
    for finding in shown:
        note(f"warning: {finding}", "yellow")
    if len(warnings) > len(shown):
        note(f"... {and_more(len(warnings) - len(shown))}. All are in the report and in latest_findings.", "yellow")


def show_error(error: Exception, advice: str | None) -> None:
    """Print why a command failed, with the notes on the error that say what state it leaves."""
    if isinstance(error, InputError):
        findings = list(error.problems)
    elif isinstance(error, DarsError | OSError):
        findings = [Finding("error", "failure", str(error))]
    else:
        findings = [Finding("error", "failure", f"{type(error).__name__}: {error}")]
    for finding in findings:
        note(f"{finding.severity}: {finding}", "red")
    for line in getattr(error, "__notes__", ()):
        note(line)
    if advice:
        note(advice)
    _show_failure_as_json(findings)


def show_usage_error(misuse: Any) -> None:
    """Print Typer's own message about a wrong argument, with the command's usage."""
    misuse.show()
    _show_failure_as_json([Finding("error", "usage", misuse.format_message())])


def _show_failure_as_json(findings: Iterable[Finding]) -> None:
    """With --json, print the failure's document. The arguments are searched, since they may not have been parsed."""
    if "--json" in sys.argv:
        show_json({"status": "failed", "findings": [asdict(finding) for finding in findings]})


@contextmanager
def progress() -> Iterator[Progress]:
    """Show what is going on: on a terminal as one changing line, elsewhere as a line per step."""
    console = _console(stderr=True)
    line = ChangingLine()
    status = None
    if console.is_terminal and not os.environ.get(VERBOSE):
        status = Live(line, console=console, transient=True, refresh_per_second=_REFRESHES_PER_SECOND)

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if status:
                line.update(line_of(record))
            else:
                _print_line(console, f"... {record.getMessage()}")

    logger = logging.getLogger(PROGRESS_LOGGER)
    handler = Handler()
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(handler)
    if status:
        status.start()
    try:
        yield logger.info
    finally:
        logger.removeHandler(handler)
        if status:
            status.stop()


def _console(*, stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.file.isatty() and "COLUMNS" not in os.environ:
        console.width = _PIPE_WIDTH
    return console


def _print_line(console: Console, text: str, style: str = "") -> None:
    # Not wrapped in a pipe, so that a message can be searched for; nor with a long path, so that it can be copied.
    unbroken = not console.is_terminal or max(map(len, text.split()), default=0) > console.width
    console.print(Text(printable(text), style), soft_wrap=unbroken)


def _rich_table(table: TextTable) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, column in enumerate(table.columns):
        grid.add_column(
            Text(printable(column)), justify="right" if table.holds_figures(place) else "left", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid
