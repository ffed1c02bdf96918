"""Result tables in memory, through which a run that has no output folder is read like any other."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..analysis.run_result import RunResult
from .attempts import Attempt
from .connection import Connection, connect
from .failures import insert_failed_run
from .migrations import migrate
from .model_store import store_model
from .recording import store_result
from .results import Results


class MemoryResults(Results):
    """Results to which runs can be added. All of them have the model of the first."""

    def __init__(self, db: Connection) -> None:
        super().__init__(db)
        self._first_run_id: int | None = None

    def add_run(self, attempt: Attempt, result: RunResult, *, with_model: bool = False) -> int:
        """Store a completed run, and return its id. A snapshot needs no stored model, which may be large."""
        assert result.model is not None
        run_id = insert_failed_run(self._db, attempt, "")
        self._first_run_id = self._first_run_id or run_id
        if with_model:
            store_model(self._db, result.model, run_id)
        store_result(self._db, run_id, result, {"model_id": self._first_run_id, "model_run_id": self._first_run_id})
        return run_id


@contextmanager
def results_in_memory() -> Iterator[MemoryResults]:
    """Open empty result tables that touch no file, and are gone after the block."""
    with connect() as db:
        db.execute("SET temp_directory = ''")  # or a large query would spill into the working folder
        migrate(db, Path(":memory:"), private=False, with_comments=False)
        yield MemoryResults(db)
