"""The command `dars restore`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from dars_tasks.domain.phrases import counted

from .. import terminal
from ..options import Json, Verbose


def restore(
    file: Annotated[Path, Argument(metavar="FILE", help="A file that dars backup wrote.")],
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A new or empty folder.")],
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Check a backup, and unpack it into a new or empty folder."""
    from dars_tasks.runs.backup.restore import restore_backup
    from dars_tasks.settings.project import expand_home

    with terminal.progress() as progress:
        restored = restore_backup(expand_home(file), expand_home(folder), progress)
    terminal.warn(restored.warnings, all_of_them=True)
    document = {
        "project": restored.settings_file,
        "out": restored.out,
        "files": restored.files,
        "findings": [asdict(warning) for warning in restored.warnings],
    }
    summary = f"Restored {counted(restored.files, 'file')} into {restored.settings_file.parent}."
    terminal.present(as_json, document, [summary])
