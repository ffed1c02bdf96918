"""The command `dars init`."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option, prompt

from .. import terminal
from ..options import HERE, Json, load

if TYPE_CHECKING:
    from dars_tasks.runs.schema_inference.from_export import InferredProject
    from dars_tasks.runs.schema_inference.places import Place

_MOST_OWNED_NAMED = 6


def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write the project.")] = HERE,
    example: Annotated[str | None, Option(metavar="NAME", help="saas (the default), case-study or roadmap.")] = None,
    export: Annotated[
        str | None,
        Option(
            "--from", metavar="EXPORT", help="Start from your own sales, usage or Jira export, or a database's URL."
        ),
    ] = None,
    query: Annotated[
        str | None, Option(metavar="SQL", help="With --from URL, the SELECT that gives the export.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=HEADER", help="With --from, says what a column holds, as in customer=Email."),
    ] = None,
    accounts: Annotated[
        str | None, Option(metavar="BILLING", help="With --from and --today, the export of each account's tier.")
    ] = None,
    accounts_query: Annotated[
        str | None, Option(metavar="SQL", help="With --accounts URL, the SELECT that gives the billing.")
    ] = None,
    today: Annotated[
        Path | None, Option(metavar="PAGE", help="With --from, your pricing page, which gives the tiers and features.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a working project, from an example or from your own exports. Overwrites nothing."""
    from dars_tasks.runs.new_project import copy_example
    from dars_tasks.settings.project import expand_home

    if example and export:
        raise BadParameter("Give --example or --from, not both.")
    if accounts and not (export and today):
        raise BadParameter(_what_accounts_need(accounts, export, today), param_hint="--accounts")
    if today and not export:
        raise BadParameter(
            "It also needs your usage or sales: dars init DIR --from USAGE --today PAGE", param_hint="--today"
        )
    if columns and not (export and all("=" in column for column in columns)):
        raise BadParameter("It goes with --from, and reads ROLE=HEADER, as in customer=Email.", param_hint="--column")
    if query is not None and not export:
        raise BadParameter("It also needs the database: dars init DIR --from URL --query SQL", param_hint="--query")
    if accounts_query is not None and not accounts:
        raise BadParameter("It also needs the database: --accounts URL", param_hint="--accounts-query")
    folder = expand_home(folder)
    if export:
        header_by_role = dict(column.split("=", 1) for column in columns or ())
        from dars_tasks.runs.schema_inference.places import PlaceOptions

        options = PlaceOptions()
        sales = options.place(export, query, "--from")
        billing = None
        if accounts:
            billing = options.place(accounts, accounts_query, "--accounts")
        started = _infer(sales, today, billing, folder, header_by_role, as_json)
        _check_and_present(replace(started, advice=started.advice + options.advice()), sales, folder, as_json)
        return
    example = example or "saas"
    written = copy_example(example, folder)
    document = {"project": folder.absolute(), "example": example, "files": written}
    summary = f"Wrote {', '.join(written)}. The sales are synthetic.\n{_next_step(folder)}"
    terminal.present(as_json, document, [summary])


def _what_accounts_need(billing: str, export: str | None, page: Path | None) -> str:
    """Word which files are lacking beside the billing, with the command to type."""
    from dars_tasks.settings.database_url import without_secrets

    lacking = []
    if not export:
        lacking.append("usage, which says which account uses which feature")
    if not page:
        lacking.append("your pricing page, which says what each tier holds")
    files = [
        "--from",
        without_secrets(export or "USAGE"),
        "--accounts",
        without_secrets(billing),
        "--today",
        str(page or "PAGE"),
    ]
    return f"It also needs {', and '.join(lacking)}: dars init DIR {shlex.join(files)}"


def _infer(
    export: "Place", page: Path | None, billing: "Place | None", folder: Path, columns: dict[str, str], as_json: bool
) -> "InferredProject":
    """Write a project for the user's files, and ask about what is unsure if there is a terminal."""
    from dars_tasks.runs.schema_inference.from_export import infer_project
    from dars_tasks.runs.schema_inference.from_pricing_page import infer_from_page
    from dars_tasks.settings.project import expand_home

    def progress(step: str) -> None:
        terminal.note(f"... {step}")

    ask = None
    if not as_json and all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)):
        ask = _ask_user
    if page is None:
        return infer_project(export, folder, columns, ask, progress)
    return infer_from_page(export, expand_home(page), billing, folder, columns, ask, progress)


def _check_and_present(started: "InferredProject", export: "Place", folder: Path, as_json: bool) -> None:
    """Check the new project, and print what was guessed. The advice comes last, where it is seen."""
    from dars_tasks.domain.findings import InputError
    from dars_tasks.domain.phrases import counted, listed
    from dars_tasks.domain.unsure import UNSURE_GUESS
    from dars_tasks.report.blocks import TextTable
    from dars_tasks.runs.dry_run import check_project
    from dars_tasks.runs.schema_inference.places import full_name

    if not as_json:
        rows = []
        for guess in started.guesses:
            reason = guess.reason if guess.sure else f"UNSURE: {guess.reason}"
            rows.append((guess.topic, guess.guess, reason))
        terminal.show([TextTable(("What", "Guess", "Why"), rows), f"Wrote {', '.join(started.files)}."])

    try:
        with terminal.progress() as progress:
            checked = check_project(load(folder, None, None), None, False, progress)
    except InputError as error:
        error.add_note(f"The project was written. Correct {folder / 'dars.toml'}, then run dars check.")
        raise
    customers, requirements = checked.inputs.purchases.matrix.shape
    if as_json:
        document = {
            "project": folder.absolute(),
            "example": None,
            "files": started.files,
            "export": full_name(export),
            "guesses": [asdict(guess) for guess in started.guesses],
            "customers": customers,
            "findings": [asdict(finding) for finding in checked.findings if finding.severity == "warning"],
            "advice": started.advice,
            "examples": [asdict(example) for example in started.examples],
        }
        terminal.show_json(document)
        return
    # The table has shown the unsure guesses.
    terminal.warn([finding for finding in checked.findings if finding.check_name != UNSURE_GUESS], all_of_them=True)
    summary = f"It has {counted(customers, 'customer')} and {counted(requirements, 'requirement')}."
    if not customers:  # a backlog
        summary = f"It has {counted(requirements, 'requirement')}."
    unsure = [guess for guess in started.guesses if not guess.sure]
    if unsure:
        summary += (
            f" Look at the {counted(len(unsure), 'guess', 'guesses')} marked UNSURE. Every run warns of such a guess "
            "until you correct it, or confirm it by deleting its [[unsure]] entry at the end of dars.toml."
        )
    terminal.show(started.advice)
    if started.examples:
        owned = [(example.customer, listed(example.owns, _MOST_OWNED_NAMED)) for example in started.examples]
        invitation = "Some customers as DARS reads them. If these look wrong, so is a guess."
        terminal.show([invitation, TextTable(("Customer", "Owns"), owned)])
    terminal.show([f"{summary}\n{_next_step(folder)}"])


def _ask_user(question: str, answers: Sequence[str]) -> int:
    """Put a question with numbered answers at the terminal, and return the index of the chosen one."""
    numbered = [f"  {number}. {answer}" for number, answer in enumerate(answers, start=1)]
    terminal.note("\n".join([question, *numbered]))
    while True:
        number = int(prompt("Number", default=1, type=int, err=True))
        if 1 <= number <= len(answers):
            return number - 1
        terminal.note(f"Give a number from 1 to {len(answers)}.")


def _next_step(folder: Path) -> str:
    if folder == HERE:
        return "Next: dars run"
    return f"Next: dars run {shlex.quote(str(folder))}"
