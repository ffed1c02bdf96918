"""Handing a command's result to the user: on the terminal, or as a file."""

from pathlib import Path

from typer import Exit

from dars_tasks.domain.findings import bad_input
from dars_tasks.report.saving import write_atomically
from dars_tasks.runs.command_output import CommandOutput

from . import terminal
from .options import NO_PLAN


def print_output(output: CommandOutput, as_json: bool) -> None:
    """Print a command's warnings and results, and exit with 3 if a tier that was asked for has no plan."""
    terminal.warn(output.warnings)
    terminal.present(as_json, output.document, output.blocks)
    if output.lacks_a_plan:
        raise Exit(NO_PLAN)


def write_file(file: Path, content: bytes, as_json: bool) -> None:
    """Write a report or an export, and say where it is. A database or a settings file is never overwritten."""
    from dars_tasks.settings.project import expand_home

    file = expand_home(file)
    try:
        if file.suffix in (".duckdb", ".toml") or file.is_dir():
            raise bad_input("usage", "This must not be overwritten. Give --to the name of another file.", str(file))
        write_atomically(file, content)
    except OSError as error:
        raise bad_input("output", f"Cannot be written: {error.strerror}. Give --to another place.", str(file)) from None
    terminal.present(as_json, {"file": file.absolute()}, [f"Wrote {file}"])
