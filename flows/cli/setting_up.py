"""`dars init` and `dars check`."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option, prompt

from . import terminal
from .options import HERE, AsOf, Json, Out, Overrides, ProjectArgument, Verbose, load


def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write the project.")] = HERE,
    example: Annotated[str | None, Option(metavar="NAME", help="saas (the default), case-study or roadmap.")] = None,
    export: Annotated[
        Path | None, Option("--from", metavar="EXPORT", help="Start from your own sales, not from an example.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=HEADER", help="With --from, says what a column holds, as in customer=Email."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a working project, from an example or from a sales export. Overwrites nothing."""
    from dars_tasks.runs.schema_inference import copy_example
    from dars_tasks.settings.project import expanded

    if example and export:
        raise BadParameter("Give --example or --from, not both.")
    if columns and not (export and all("=" in column for column in columns)):
        raise BadParameter("It goes with --from, and reads ROLE=HEADER, as in customer=Email.", param_hint="--column")
    folder = expanded(folder)
    if export:
        _from_export(expanded(export), folder, dict(column.split("=", 1) for column in columns or ()), as_json)
        return
    written = copy_example(example or "saas", folder)
    document = {"project": folder.absolute(), "example": example or "saas", "files": written}
    terminal.present(as_json, document, [f"Wrote {', '.join(written)}. The sales are synthetic.\n{_next(folder)}"])


def _from_export(export: Path, folder: Path, columns: dict[str, str], as_json: bool) -> None:
    from dars_tasks.domain.findings import InputError
    from dars_tasks.domain.phrases import counted
    from dars_tasks.report.blocks import Table
    from dars_tasks.runs.dry_run import check_project
    from dars_tasks.runs.schema_inference.from_export import start_from_export

    can_ask = not as_json and all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))
    started = start_from_export(
        export, folder, columns, _ask if can_ask else None, lambda step: terminal.note(f"... {step}")
    )
    if not as_json:
        rows = [(it.topic, it.guess, it.reason if it.sure else f"UNSURE: {it.reason}") for it in started.guesses]
        terminal.show([Table(("What", "Guess", "Why"), rows), f"Wrote {', '.join(started.files)}."])
    try:
        with terminal.progress() as progress:
            checked = check_project(load(folder, None, None), None, False, progress)
    except InputError as error:
        error.add_note(f"The project was written. Correct {folder / 'dars.toml'}, then run dars check.")
        raise
    customers, requirements = checked.inputs.purchases.matrix.shape
    if as_json:
        document = {"project": folder.absolute(), "example": None, "files": started.files, "export": export.absolute()}
        findings = [asdict(finding) for finding in checked.findings if finding.severity == "warning"]
        guesses = [asdict(guess) for guess in started.guesses]
        terminal.show_json(document | {"guesses": guesses, "customers": customers, "findings": findings})
        return
    terminal.warn(checked.findings, all_of_them=True)
    doubts = sum(not guess.sure for guess in started.guesses)
    advice = f" Look at the {counted(doubts, 'guess', 'guesses')} marked UNSURE in dars.toml." * bool(doubts)
    size = f"{counted(customers, 'customer')} and {counted(requirements, 'requirement')}"
    terminal.show([f"It has {size}.{advice}\n{_next(folder)}"])


def _ask(question: str, answers: Sequence[str]) -> int:
    terminal.note("\n".join([question, *(f"  {number}. {answer}" for number, answer in enumerate(answers, start=1))]))
    while not 1 <= (number := int(prompt("Number", default=1, type=int, err=True))) <= len(answers):
        terminal.note(f"Give a number from 1 to {len(answers)}.")
    return number - 1


def _next(folder: Path) -> str:
    return "Next: dars run" + ("" if folder == HERE else f" {shlex.quote(str(folder))}")


def check(
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    all_rows: Annotated[bool, Option("--set-aside", help="List every row that is set aside.")] = False,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Read and validate the inputs, and print what was understood. Writes nothing."""
    from dars_tasks.report.wording import inputs
    from dars_tasks.runs.dry_run import check_project

    with terminal.progress() as progress:
        checked = check_project(load(project, out, overrides), as_of.date() if as_of else None, all_rows, progress)
    if as_json:
        terminal.show_json(inputs.document(checked))
    else:
        terminal.show(inputs.understood(checked))
        terminal.warn(checked.findings, all_of_them=True)
