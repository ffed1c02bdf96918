"""A file that DARS replaces stays readable by the same people."""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from dars_tasks.report.saving import write_atomically
from dars_tasks.warehouse.opening import open_warehouse
from dars_tasks.warehouse.pruning import prune
from dars_tasks.warehouse.publishing import _is_as_published
from tests.projects import COLD_PYTHON, ask, night

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's ACLs"),
    pytest.mark.usefixtures("new_files"),
]
as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="acts as other users")

ACL = "system.posix_acl_access"
USER, READER, GROUP = 4321, 4322, 8765

AS_A_USER = f"""
import os, sys
from dars_flows.cli import main
# First, since this user may be unable to read the installation.
import dars_flows.cli.application
import dars_tasks.runs.backup.restore, dars_tasks.warehouse.pruning, encodings.utf_8_sig, grp, pwd
os.setgroups([int(group) for group in sys.argv.pop(1).split()])
os.setgid({USER})
os.setuid({USER})
main()
"""


def acl(group):
    """The owner writes, READER reads, and the owning group has the given access."""
    entries = [(0x01, 6, -1), (0x02, 4, READER), (0x04, group, -1), (0x10, 4, -1), (0x20, 0, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def set_acl(path, value, name=ACL):
    try:
        os.setxattr(path, name, value)
    except OSError:
        pytest.skip("the file system has no ACLs")


def permissions(file):
    status = file.stat()
    return status.st_mode & 0o777, status.st_uid, status.st_gid, ACL in os.listxattr(file) and os.getxattr(file, ACL)


def as_a_user(groups, *arguments):
    command = [COLD_PYTHON, "-c", AS_A_USER, groups, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.fixture
def users_project(planned):
    """A project of USER's, in a place that they can reach, whose results GROUP may read."""
    with tempfile.TemporaryDirectory() as name:
        project = Path(shutil.copytree(planned, Path(name) / "project"))
        for path in (Path(name), *Path(name).rglob("*")):
            os.chown(path, USER, USER)
        os.chown(project / "out" / "results.duckdb", USER, GROUP)
        (project / "out" / "results.duckdb").chmod(0o640)
        yield project


@as_root
@pytest.mark.slow
def test_runs_pruning_and_exports_keep_mode_owner_group_and_acl(planned):
    ask(planned, "export")
    files = [planned / "out" / name for name in ("results.duckdb", "report.html", "plans.csv")]
    for file in files:
        os.chown(file, USER, GROUP)
        set_acl(file, acl(group=0))
    for replace in (lambda: night(planned), lambda: prune(planned / "out", 1), lambda: ask(planned, "export")):
        replace()
        assert [permissions(file) for file in files] == [(0o640, USER, GROUP, acl(group=0))] * 3
        with open_warehouse(planned / "out") as db:
            assert _is_as_published(db, files[0])


def test_an_acl_that_was_taken_off_does_not_come_back_from_the_folder(tmp_path):
    file = tmp_path / "report.html"
    file.touch(0o640)
    before = permissions(file)
    set_acl(tmp_path, acl(group=4), "system.posix_acl_default")
    write_atomically(file, b"new")
    assert (permissions(file), file.read_bytes()) == (before, b"new")


@as_root
@pytest.mark.slow
def test_a_member_keeps_the_group_and_anyone_else_is_told_how(users_project):
    results, pruning = users_project / "out" / "results.duckdb", ("prune", "--keep", 1, "--project", users_project)
    assert "warning" not in as_a_user(str(GROUP), *pruning)
    assert permissions(results) == (0o640, USER, GROUP, False)

    assert f"chgrp {GROUP} {results} && chmod 640 {results}" in as_a_user("", *pruning)
    assert permissions(results) == (0o600, USER, USER, False)  # the user's own group gains nothing

    os.chown(results, USER, GROUP)
    set_acl(results, acl(group=4))
    assert "could not be kept" in as_a_user("", *pruning)
    assert permissions(results) == (0o640, USER, USER, acl(group=0))


@as_root
@pytest.mark.slow
def test_a_restore_warns_of_a_group_that_it_may_not_set(users_project):
    file, restored = users_project.with_name("dars.tar"), users_project.with_name("restored")
    ask(users_project, "backup", file)
    os.chown(file, USER, USER)
    assert f"The group '{GROUP}' could not be restored" in as_a_user("", "restore", file, restored)
    assert permissions(restored / "out" / "results.duckdb") == (0o640, USER, USER, False)
