"""What the latest validation said of each value, so that the next need not ask again."""

import polars as pl

from .connection import Connection, append, transaction


def load_verdicts(db: Connection) -> pl.DataFrame:
    return pl.DataFrame(db.sql("FROM sales.verdicts"))


def replace_verdicts(db: Connection, verdicts: pl.DataFrame) -> None:
    with transaction(db):
        db.execute("DELETE FROM sales.verdicts")
        append(db, "sales.verdicts", verdicts)
