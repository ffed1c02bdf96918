"""The same synthetic sales from a PostgreSQL server on this machine and from a CSV file.

python -m tests.benchmarks.database [ROWS [REPEATS]] runs it without the public data.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.postgres import postgres_server, programs

from .ingest import ROWS, SETTINGS, night, write_project
from .measuring import alone, as_long, row


def against_csv(data, rows=ROWS, repeats=3):
    """The time includes the server's, which shares the cores. The memory is that of DARS alone."""
    work = f"Ingest, validate and mine {rows:,} rows from PostgreSQL"
    if programs() is None:
        yield row(work, "The same CSV", None, None, "needs PostgreSQL and the extra `postgres`")
        return
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch, postgres_server() as server:
        folder = Path(scratch, "project")
        alone(write_project, folder, rows)
        load(server, folder / "sales-1.csv")
        from_database = f'[sales]\nurl = "{server.url()}"\nquery = "SELECT * FROM sales"\n'
        measured = {SETTINGS: [], from_database: []}
        for settings in [*measured] * repeats:
            shutil.rmtree(folder / "out", ignore_errors=True)
            (folder / "dars.toml").write_text(settings)
            measured[settings].append(alone(night, folder))
    (csv_seconds, csv_peak), (seconds, peak) = (map(median, zip(*runs, strict=True)) for runs in measured.values())
    memory = f", in {peak / csv_peak:.2f} times the memory ({peak:.2f} GB against {csv_peak:.2f})"
    yield as_long(work, "The same CSV", csv_seconds, seconds, memory)


def load(server, file):
    with server.connect() as connection, file.open("rb") as rows:
        connection.execute("CREATE UNLOGGED TABLE sales (customer text, requirement text, quantity int, date date)")
        with connection.cursor().copy("COPY sales FROM STDIN (FORMAT csv, HEADER)") as copy:
            while block := rows.read(2**20):
                copy.write(block)
        connection.execute("VACUUM (FREEZE, ANALYZE) sales")  # or the server would do that during a measurement


if __name__ == "__main__":
    print(*against_csv(None, *map(int, sys.argv[1:])))
