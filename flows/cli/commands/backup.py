"""The command `dars backup`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from dars_tasks.domain.phrases import counted

from .. import terminal
from ..options import HERE, Json, Out, Overrides, ProjectOption, Verbose, load


def backup(
    file: Annotated[Path, Argument(metavar="FILE", help="The tar file to write. An earlier backup is replaced.")],
    project: ProjectOption = HERE,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Write the project and its output folder to one private tar file, while no run writes."""
    from dars_tasks.runs.backup.create import create_backup
    from dars_tasks.settings.project import expand_home

    with terminal.progress() as progress:
        written = create_backup(load(project, out, overrides), expand_home(file), progress)
    terminal.warn(written.warnings, all_of_them=True)
    document = {
        "file": written.file,
        "bytes": written.size,
        "files": written.files,
        "out": written.manifest.out,
        "not_included": written.manifest.not_included,
        "findings": [asdict(warning) for warning in written.warnings],
    }
    summary = f"Wrote {written.file}: {counted(written.files, 'file')}, {written.size / 1e6:,.1f} MB."
    terminal.present(as_json, document, [summary])
