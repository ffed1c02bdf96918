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
from rich.table import Table as Grid
from rich.text import Text

from dars_tasks.domain.findings import DarsError, Finding, InputError
from dars_tasks.domain.progress import PROGRESS_LOGGER, Progress
from dars_tasks.report.blocks import Block, Heading, Table, printable
from dars_tasks.report.text_formats import to_json

VERBOSE = "DARS_VERBOSE"
_PIPE_WIDTH = 160
_WARNINGS_SHOWN = 10


def tolerate_encodings() -> None:
    """A name that the terminal cannot show must not end a run."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(blocks: Iterable[Block]) -> None:
    console = _console(stderr=False)
    for place, block in enumerate(blocks):
        if place:
            console.print()
        if isinstance(block, Table):
            console.print(_grid(block))
        elif isinstance(block, Heading):
            _line(console, block.text, "bold")
        else:
            _line(console, block)


def show_json(document: object) -> None:
    print(to_json(document), flush=True)


def present(as_json: bool, document: object, blocks: Iterable[Block]) -> None:
    if as_json:
        show_json(document)
    else:
        show(blocks)


def note(message: str, style: str = "") -> None:
    _line(_console(stderr=True), message, style)


def warn(findings: Iterable[Finding], *, all_of_them: bool = False) -> None:
    warnings = [finding for finding in findings if finding.severity == "warning"]
    shown = warnings if all_of_them else warnings[:_WARNINGS_SHOWN]
    for finding in shown:
        note(f"warning: {finding}", "yellow")
    if len(warnings) > len(shown):
        note(f"{len(warnings) - len(shown)} more warnings are in the report and in latest_findings.", "yellow")


def failure(error: Exception, advice: str | None) -> None:
    text = str(error) if isinstance(error, DarsError | OSError) else f"{type(error).__name__}: {error}"
    problems = error.problems if isinstance(error, InputError) else [Finding("error", "failure", text)]
    for problem in problems:
        note(f"{problem.severity}: {problem}", "red")
    for line in (*getattr(error, "__notes__", ()), *filter(None, [advice])):
        note(line)
    _failure_document(problems)


def usage_failure(misuse: Any) -> None:
    """Typer's own message, with the command's usage."""
    misuse.show()
    _failure_document([Finding("error", "usage", misuse.format_message())])


def _failure_document(problems: Iterable[Finding]) -> None:
    if "--json" in sys.argv:
        show_json({"status": "failed", "findings": [asdict(problem) for problem in problems]})


@contextmanager
def progress() -> Iterator[Progress]:
    """Show what is going on: on a terminal as one changing line, elsewhere as a line per step."""
    console = _console(stderr=True)
    status = console.status("") if console.is_terminal and not os.environ.get(VERBOSE) else None

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if status:
                status.update(Text(printable(record.getMessage())))
            else:
                _line(console, f"... {record.getMessage()}")

    logger, handler = logging.getLogger(PROGRESS_LOGGER), Handler()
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
    piped = not (sys.stderr if stderr else sys.stdout).isatty() and "COLUMNS" not in os.environ
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=_PIPE_WIDTH if piped else None)


def _line(console: Console, text: str, style: str = "") -> None:
    # Not wrapped in a pipe, so that a message can be searched for; nor with a long path, so that it can be copied.
    unbroken = not console.is_terminal or max(map(len, text.split()), default=0) > console.width
    console.print(Text(printable(text), style), soft_wrap=unbroken)


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, column in enumerate(table.columns):
        grid.add_column(
            Text(printable(column)), justify="right" if table.holds_figures(place) else "left", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid
