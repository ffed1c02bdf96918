"""Deleting old runs."""

from pathlib import Path

from ..domain.findings import bad_input
from ..domain.progress import Progress, silent
from .connection import transaction
from .inventory import RUNS, result_tables
from .opening import WAREHOUSE, open_warehouse
from .publishing import forget_publication, publish
from .results import RESULTS

_PRUNABLE_RUNS = """
WITH newest AS (
    SELECT run_id FROM runs WHERE status = 'completed' AND kind IN ('full', 'mining', 'selection')
    ORDER BY run_id DESC LIMIT ?
), retained AS (
    FROM runs
    WHERE run_id >= (SELECT coalesce(min(run_id), 0) FROM newest)
        OR run_id IN (SELECT unnest([*COLUMNS(*)]) FROM store.latest)
)
SELECT run_id FROM runs EXCEPT SELECT run_id FROM retained EXCEPT SELECT model_run_id FROM retained ORDER BY run_id
"""


def prune(out: Path, keep: int, progress: Progress = silent) -> list[int]:
    """Delete what is older than the last `keep` completed runs, and return the ids.

    What-ifs, backtests and failures do not count towards `keep`, so that a busy afternoon cannot push out the nights.
    A run stays if a `latest_*` view shows it or a run that stays used its model.
    """
    if not any((out / name).exists() for name in (WAREHOUSE, RESULTS)):
        raise bad_input("no_results", "There are no runs here. Name the project or its output folder.", str(out))
    with open_warehouse(out, progress) as db:
        pruned = [run_id for (run_id,) in db.execute(_PRUNABLE_RUNS, [keep]).fetchall()]
        with transaction(db):
            db.execute("DELETE FROM runs WHERE run_id IN (SELECT unnest(?::INTEGER[]))", [pruned])
            for table, key in result_tables(db).items():
                if table != RUNS:
                    db.execute(f"DELETE FROM {table} WHERE {key} NOT IN (SELECT {key} FROM runs WHERE {key} NOTNULL)")
            forget_publication(db)
        publish(db, out)
    return pruned
