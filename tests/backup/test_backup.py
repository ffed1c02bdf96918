"""`dars backup` and `dars restore`, with real files and processes."""

import gzip
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from contextlib import ExitStack, contextmanager

import pytest

from dars_tasks.domain.findings import DarsError, InputError
from dars_tasks.runs.backup import archive
from dars_tasks.runs.backup.create import create_backup
from dars_tasks.runs.backup.restore import restore_backup
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.opening import open_warehouse
from tests.projects import (
    COLD_PYTHON,
    PLANS,
    ask_json,
    backdated,
    cold_dars,
    dars,
    latest_selections,
    listening,
    night,
    query,
    wait_for,
    warm_dars,
)
from tests.quick_start.warm_programs import Process

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs modes, links and limits")

KILLED_WRITER = """
import os, pathlib, sys
from dars_tasks.warehouse.opening import open_warehouse
with open_warehouse(pathlib.Path(sys.argv[1])) as db:
    db.execute("CREATE TABLE sales.late AS SELECT 42")
    os._exit(0)
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "dars.tar"


@pytest.fixture
def stored(small):
    """The small project with an output folder, for the tests that never open its files."""
    (small / "out").mkdir()
    (small / "out" / "warehouse.duckdb").write_bytes(b"history" * 1000)
    return small


def back_up(project, file, out=None):
    return create_backup(load_project(project, out), file)


def names(file):
    with tarfile.open(file) as opened:
        return set(opened.getnames()) - {".", archive.MANIFEST}


def tree(folder):
    """All that a restore must keep."""
    found = {}
    for path in folder.rglob("*"):
        status, name = path.lstat(), path.relative_to(folder).as_posix()
        if path.is_symlink():
            found[name] = path.readlink()
        elif path.is_dir():
            found[name] = (status.st_mode, status.st_uid, status.st_gid)
        elif name not in ("out/.lock", archive.MANIFEST):
            found[name] = (status.st_mode, status.st_uid, status.st_gid, status.st_mtime_ns, path.read_bytes())
    return found


@contextmanager
def started(log, *arguments):
    with (
        log.open("w") as output,
        Process([warm_dars(), *map(str, arguments)], stdout=output, stderr=output) as process,
    ):
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in [*process.children(recursive=True), process]:
                    member.kill()


def full_disk_at(size):
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.slow
def test_a_run_that_starts_during_a_backup_waits_and_is_left_out(planned, file, tmp_path):
    log = tmp_path / "run.log"
    before = set(tree(planned))
    runs = []

    def start_a_run(message):
        runs.append(stack.enter_context(started(log, "plan", planned)))
        wait_for(lambda: "held by dars backup" in log.read_text(), "the run to wait", 60)

    with ExitStack() as stack:
        create_backup(load_project(planned), file, start_a_run)
        assert runs[0].wait(120) == 0, log.read_text()
    assert names(file) == before
    restore_backup(file, tmp_path / "restored")
    assert query(tmp_path / "restored", "SELECT run_id, status FROM runs") == [(1, "completed")]
    assert query(planned, "SELECT max(run_id) FROM latest_plans") == [(2,)]


@pytest.mark.slow
def test_a_backup_during_a_run_waits_and_has_that_run(small, file, tmp_path):
    log = tmp_path / "backup.log"
    backups = []

    def start_a_backup(message):
        if message == "validate":
            backups.append(stack.enter_context(started(log, "backup", file, "--project", small)))
            wait_for(lambda: "waiting for" in log.read_text(), "the backup to wait", 60)
            assert not file.exists()

    with ExitStack() as stack, listening(start_a_backup):
        assert (night(small), backups[0].wait(120)) == (1, 0)
    restore_backup(file, tmp_path / "restored")
    assert latest_selections(tmp_path / "restored") == PLANS


@pytest.mark.slow
def test_a_run_after_a_restore_has_the_history_and_the_appended_sales(small, file, tmp_path):
    append = "sales.history=append"
    night(small, append)
    (small / "sales.csv").unlink()
    (small / "sales-2.csv").write_text("customer,requirement\nnewcomer,sync\n")
    night(backdated(small), append)
    assert ask_json(small, "backup", file)["findings"] == []
    shutil.rmtree(small)
    restored = dars("restore", file, small, "--json")
    assert (restored.returncode, json.loads(restored.stdout)["findings"]) == (0, [])
    assert night(small, append) == 3
    assert query(small, "SELECT customers FROM runs ORDER BY run_id") == [(100,), (101,), (101,)]


@pytest.mark.slow
def test_what_a_killed_writer_left_in_the_log_is_restored(small, file, tmp_path):
    subprocess.run([COLD_PYTHON, "-c", KILLED_WRITER, small / "out"], check=True)
    assert (small / "out" / "warehouse.duckdb.tmp").is_dir()
    back_up(small, file)
    assert {name for name in names(file) if "out/" in name} == {"out/warehouse.duckdb", "out/warehouse.duckdb.wal"}
    with open_warehouse(restore_backup(file, tmp_path / "restored").out) as db:
        assert db.sql("FROM sales.late").fetchall() == [(42,)]


@posix
@pytest.mark.parametrize("tool", ["dars", "tar"])
def test_modes_times_groups_and_links_are_restored(stored, file, tmp_path, tool):
    (stored / "out" / "warehouse.duckdb").chmod(0o600)
    (stored / "notes" / "empty").mkdir(parents=True)
    (stored / "notes" / ("größe " * 25)).write_text("a long name")
    (stored / "notes" / ".lock").write_text("the user's own")
    (stored / "latest.csv").symlink_to("sales.csv")
    if os.geteuid() == 0:
        os.chown(stored / "out", 4321, 8765)
        os.chown(stored / "out" / "warehouse.duckdb", 4321, 8765)
    (stored / "out").chmod(0o2750)
    back_up(stored, file)
    assert file.stat().st_mode & 0o777 == 0o600
    restored = tmp_path / "restored"
    restored.mkdir()
    if tool == "tar":
        assert subprocess.run(["tar", "-xpf", file, "-C", restored], capture_output=True, check=True).stderr == b""
    else:
        assert restore_backup(file, restored).warnings == []
    assert tree(restored) == tree(stored)
    back_up(restored, tmp_path / "again.tar")
    restore_backup(tmp_path / "again.tar", tmp_path / "again")
    assert tree(tmp_path / "again") == tree(stored)


@pytest.mark.parametrize("place", ["dars.tar", "out/dars.tar"])
def test_it_holds_neither_itself_nor_what_only_running_processes_need(stored, place):
    before = set(tree(stored))
    for name in (".run-1", ".serve-1", "warehouse.duckdb.tmp"):
        (stored / "out" / name).mkdir()
    (stored / "out" / ".staged-1.duckdb").touch()
    of_a_killed_backup = (stored / place).with_name(".dars.tar.abcd1234.partial")
    of_a_killed_backup.touch()
    for _ in range(2):
        back_up(stored, stored / place)
        assert names(stored / place) == before
    assert not of_a_killed_backup.exists()


@posix
@pytest.mark.parametrize(("link", "target", "out"), [("out", "disk/data", "out"), ("var", "disk", "var/data")])
def test_an_output_folder_behind_a_link_becomes_a_real_one(stored, file, tmp_path, link, target, out):
    (tmp_path / "disk").mkdir()
    (tmp_path / "disk" / "unrelated").touch()
    (stored / "out").rename(tmp_path / "disk" / "data")
    (stored / link).symlink_to(tmp_path / target)
    with (stored / "dars.toml").open("a") as settings:
        settings.write(f"[output]\ndir = '{out}'\n")
    back_up(stored, file)
    assert names(file) == {"dars.toml", "requirements.csv", "sales.csv", link, out, f"{out}/warehouse.duckdb"}
    restored = restore_backup(file, tmp_path / "restored")
    assert (restored.warnings, (restored.out / "warehouse.duckdb").resolve().parent) == ([], restored.out)


@pytest.mark.parametrize("out", ["elsewhere", "."])
def test_an_output_folder_outside_is_included_and_the_restore_says_what_to_do(stored, file, tmp_path, out):
    (tmp_path / out).mkdir(exist_ok=True)
    (tmp_path / out / "warehouse.duckdb").write_text("the one in use")
    back_up(stored, file, tmp_path / out)
    assert {name for name in names(file) if "out-2/" in name} == {"out-2/warehouse.duckdb"}
    restored = restore_backup(file, tmp_path / "restored")
    assert (restored.out / "warehouse.duckdb").read_text() == "the one in use"
    (warning,) = restored.warnings
    assert f"was {tmp_path / out} " in warning.message
    assert "set dir = 'out-2' under [output]" in warning.message


def test_the_project_folder_may_be_the_output_folder(small, file):
    (small / "warehouse.duckdb").touch()
    back_up(small, file, small)
    assert names(file) == {"dars.toml", "requirements.csv", "sales.csv", "warehouse.duckdb"}


@posix
def test_inputs_outside_the_project_are_named(stored, file, tmp_path):
    outside = [tmp_path / "sales.csv", tmp_path / "rules.csv"]
    (stored / "sales.csv").rename(outside[0])
    (stored / "sales.csv").symlink_to(outside[0])
    outside[1].touch()
    done = dars("backup", file, "--project", stored, "--set", "rules.path=../rules.csv", "--json")
    assert json.loads(done.stdout)["not_included"] == sorted(map(str, outside))
    assert all(f"{path}: This input file lies outside" in done.stderr for path in outside)
    assert {warning.file for warning in restore_backup(file, tmp_path / "restored").warnings} == set(map(str, outside))


@pytest.mark.parametrize("name", ["dars.toml", "out/warehouse.duckdb", "out", "missing/dars.tar"])
def test_only_an_earlier_backup_is_replaced(stored, name):
    before = tree(stored)
    with pytest.raises(InputError, match=r"no earlier backup|There is no folder"):
        back_up(stored, stored / name)
    assert tree(stored) == before


def test_a_backup_outlives_the_loss_of_the_warehouse(stored, file, tmp_path):
    back_up(stored, file)
    shutil.rmtree(stored / "out")
    with pytest.raises(InputError, match="holds a warehouse"):
        back_up(stored, file)
    assert "out/warehouse.duckdb" in names(file)
    assert "no warehouse" in back_up(stored, tmp_path / "other.tar").warnings[0].message


@posix
def test_a_full_disk_leaves_the_last_backup_and_nothing_half_restored(stored, file, tmp_path):
    back_up(stored, file)
    before = tree(tmp_path)
    for arguments in (["backup", file, "--project", stored], ["restore", file, tmp_path / "new" / "project"]):
        # Python would leave its cached modules cut short, for every later process.
        done = cold_dars(*arguments, preexec_fn=full_disk_at(5000), env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
        assert (done.returncode, "free space" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    after = tree(tmp_path)
    del before["small/out/.lock"], after["small/out/.lock"]
    assert after == before


def test_any_cut_or_changed_byte_is_refused(stored, file, tmp_path):
    back_up(stored, file)
    whole = file.read_bytes()
    for place in [*range(0, len(whole), 256), len(whole) - 1]:
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            file.write_bytes(damaged)
            with pytest.raises(InputError, match="damaged"):
                restore_backup(file, tmp_path / "restored")
            assert not (tmp_path / "restored").exists()


@pytest.mark.parametrize("kind", ["foreign", "compressed", "newer", "missing"])
def test_the_command_refuses_other_files_clearly(stored, file, tmp_path, kind):
    back_up(stored, file)
    if kind == "foreign":
        with tarfile.open(file, "w") as foreign:
            foreign.add(stored, ".")
    elif kind == "compressed":
        file.write_bytes(gzip.compress(file.read_bytes()))
    elif kind == "newer":
        file.write_bytes(file.read_bytes().replace(b"format 1", b"format 2"))
    else:
        file.unlink()
    remedy = {"foreign": "tar -xpf", "compressed": "decompress", "newer": "Upgrade", "missing": "Check the path"}[kind]
    done = dars("restore", file, tmp_path / "restored")
    assert (done.returncode, f"error: {file}: " in done.stderr, remedy in done.stderr) == (2, True, True)
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "restored").exists()


@pytest.mark.parametrize("name", ["../beside", "{tmp}/beside", "link/beside", ".."])
def test_no_member_is_written_outside_the_folder(file, tmp_path, name):
    with file.open("wb+") as stream:
        with archive.start_archive(stream, archive.Manifest("dars.toml", "out", "out", False, [])) as edited:
            edited.addfile(archive.make_member(".", tarfile.DIRTYPE, tmp_path.stat()))
            link = archive.make_member("link", tarfile.SYMTYPE, tmp_path.stat())
            link.linkname = str(tmp_path)
            edited.addfile(link)
            edited.addfile(tarfile.TarInfo(name.format(tmp=tmp_path)), io.BytesIO())
        archive.write_checksum(stream)
    with pytest.raises(InputError, match="outside the project folder"):
        restore_backup(file, tmp_path / "restored")
    assert list(tmp_path.iterdir()) == [file]


def test_a_folder_that_holds_anything_is_refused(stored, file):
    back_up(stored, file)
    before = tree(stored)
    for folder in (stored, stored / "dars.toml", stored / "dars.toml" / "below"):
        with pytest.raises(DarsError, match=r"not empty|not a folder|cannot be written"):
            restore_backup(file, folder)
    assert tree(stored) == before
