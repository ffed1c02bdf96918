"""Where a Prefect server that DARS starts keeps its data.

A server migrates its database, after which an older Prefect cannot use it. So DARS keeps out of `~/.prefect`.
"""

import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

from dars_tasks.domain.findings import DarsError

_SERVED = "SELECT parameters FROM deployment WHERE entrypoint LIKE 'dars_flows.%' AND work_queue_id IS NULL"


def own_home() -> Path:
    """Return the Prefect home that is DARS's own, in the user's folder for the state of programs."""
    state = Path(os.environ.get("XDG_STATE_HOME", ""))
    if not state.is_absolute():
        state = Path.home() / ".local" / "state"
    return state / "dars" / "prefect"


def home_for(project: Path | None, configured: Path) -> Path:
    """Return the Prefect home to use for a project, and create it if need be.

    That is the `configured` one if the user chose it or has served this project from it, and otherwise DARS's own.
    """
    chosen = os.environ.get("PREFECT_HOME") or configured != _usual_home()
    home = own_home()
    if chosen or (project and _has_served(configured, project)):
        home = configured
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise DarsError(
            f"Prefect cannot keep its data in {home}: {error.strerror}. Name another folder in PREFECT_HOME."
        ) from None
    return home


def avoid_usual_home() -> None:
    """Point Prefect at DARS's own home, unless the user may have configured one. Its import would make `~/.prefect`."""
    sources = (_usual_home(), Path(".env"), Path("prefect.toml"), Path("pyproject.toml"))
    if not os.environ.get("PREFECT_HOME") and not any(map(os.path.exists, sources)):
        os.environ["PREFECT_HOME"] = str(home_for(None, _usual_home()))


def settings_file(project: str | Path) -> Path:
    """Return the real path of a project's settings file, which identifies the project however its path is written."""
    given = Path(os.path.expanduser(project))  # noqa: PTH111 (pathlib raises for an unknown user)
    if os.path.isdir(given):  # noqa: PTH112 (likewise)
        given /= "dars.toml"
    return Path(os.path.realpath(given))


def _usual_home() -> Path:
    return Path.home() / ".prefect"


def _has_served(home: Path, project: Path) -> bool:
    """Say whether the Prefect database in a home has deployments that `dars serve` registered for the project."""
    database = home.absolute() / "prefect.db"
    try:
        # Even a reader makes and changes the files beside a database, unless told not to.
        logged = all(Path(f"{database}-{part}").exists() for part in ("wal", "shm"))
        options = "mode=ro&readonly_shm=1" if logged else "immutable=1&mode=ro"
        with closing(sqlite3.connect(f"{database.as_uri()}?{options}", uri=True)) as db:
            served = [json.loads(parameters).get("project") for (parameters,) in db.execute(_SERVED)]
        return settings_file(project) in [settings_file(other) for other in served if isinstance(other, str)]
    except (sqlite3.Error, OSError, ValueError):
        return False
