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
    state = Path(os.environ.get("XDG_STATE_HOME", ""))
    return (state if state.is_absolute() else Path.home() / ".local" / "state") / "dars" / "prefect"


def home_for(project: Path | None, configured: Path) -> Path:
    """The home that Prefect is configured with, if the user chose it or has served this project from it."""
    chosen = os.environ.get("PREFECT_HOME") or configured != _usual_home()
    home = configured if chosen or (project and _has_served(configured, project)) else own_home()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise DarsError(
            f"Prefect cannot keep its data in {home}: {error.strerror}. Name another folder in PREFECT_HOME."
        ) from None
    return home


def spare_usual_home() -> None:
    """Importing Prefect makes `~/.prefect`. If there is nothing that could configure it, name DARS's home first."""
    sources = (_usual_home(), Path(".env"), Path("prefect.toml"), Path("pyproject.toml"))
    if not os.environ.get("PREFECT_HOME") and not any(map(os.path.exists, sources)):
        os.environ["PREFECT_HOME"] = str(home_for(None, _usual_home()))


def settings_file(project: str | Path) -> Path:
    """What tells one project from another, however its path is written."""
    given = Path(os.path.expanduser(project))  # noqa: PTH111 (pathlib raises for an unknown user)
    return Path(os.path.realpath(given / "dars.toml" if os.path.isdir(given) else given))  # noqa: PTH112 (likewise)


def _usual_home() -> Path:
    return Path.home() / ".prefect"


def _has_served(home: Path, project: Path) -> bool:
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
