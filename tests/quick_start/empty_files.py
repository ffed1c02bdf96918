"""New database files as copies of empty ones, since making their tables takes longer than a small project's run.

The tests of how these files are made use the fixture `new_files`.
"""

import os
import shutil
from pathlib import Path

from dars_tasks.runs.ingestion import ingest, validate
from dars_tasks.warehouse import opening, publishing
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.migrations import migrate
from dars_tasks.warehouse.verdict_store import load_verdicts, replace_verdicts

FOLDER = "DARS_TEST_EMPTY_FILES"  # an environment variable, so that warm processes find them too


def make(folder):
    """Make an empty warehouse and an empty results file in the folder."""
    for name, private in {"warehouse": True, "results": False}.items():
        with connect(folder / name) as db:
            migrate(db, folder / name, private=private)


def add_verdicts(folder, project):
    """Give the empty warehouse the verdicts on a project's values, so that its runs need no Great Expectations."""
    with opening.scratch_warehouse() as scratch, connect(folder / "warehouse") as empty:
        validate(scratch, project, ingest(scratch, project))
        replace_verdicts(empty, load_verdicts(scratch))


def use_copies(set_attribute):
    """Have DARS copy the empty files, for as long as the environment names their folder."""
    create_warehouse = opening._create

    def copy_warehouse(file):
        create_warehouse(file)
        if FOLDER in os.environ:
            shutil.copyfile(Path(os.environ[FOLDER], "warehouse"), file)

    def connect_to_copy(file):
        if FOLDER in os.environ:
            file.write_bytes(Path(os.environ[FOLDER], "results").read_bytes())
        return connect(file)

    set_attribute(opening, "_create", copy_warehouse)
    set_attribute(publishing, "connect", connect_to_copy)
