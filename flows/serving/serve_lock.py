"""The locks that let only one `dars serve` have a project's deployments.

A second one would take the first one's live run for an abandoned one, and run it again. The server's address cannot
tell the two apart, since one server has many: so the locks go by the project.
"""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from dars_tasks.domain.findings import InputError, bad_input
from dars_tasks.settings.project import Project

from ..home import settings_file


@contextmanager
def serve_lock(project: Project, name: str, prefect_home: Path) -> Iterator[None]:
    """Hold the right to serve a project under a name, or raise if another process has it.

    The lock in the output folder stops a process with another Prefect home. The lock in the home stops one with
    another output folder, and outlasts an output folder that is deleted.
    """
    key = _digest(f"{settings_file(project.file)} {name}")
    with ExitStack() as held:
        for file in (prefect_home / f"dars-serve-{key}.lock", _lock_file(project.out, name)):
            try:
                held.enter_context(FileLock(file).acquire(blocking=False))
            except Timeout:
                raise _name_in_use(name) from None
            except OSError as error:
                message = f"Cannot write here: {error.strerror}. Check the folder's permissions."
                raise bad_input("output", message, str(file.parent)) from None
        yield


def require_not_served_from(out: Path, name: str) -> None:
    """Raise if a live `dars serve` uses this name with that output folder."""
    file = _lock_file(out, name)
    try:
        if file.exists():
            FileLock(file).acquire(blocking=False).lock.release()
    except Timeout:
        raise _name_in_use(name) from None
    except OSError:  # another user's folder, about which nothing can be told
        return


def _lock_file(out: Path, name: str) -> Path:
    return out / f".serve-{_digest(name)}.lock"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _name_in_use(name: str) -> InputError:
    message = f"Another dars serve uses the name '{name}'. Stop it, or give this project another with --name."
    return bad_input("name", message)
