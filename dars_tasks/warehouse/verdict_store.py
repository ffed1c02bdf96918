"""The verdicts of the latest validation, stored so that the next need not check the same values again."""

import polars as pl

from .connection import Connection, append, transaction


def load_verdicts(db: Connection) -> pl.DataFrame:
    """Return the stored verdict of each check on each value."""
    return pl.DataFrame(db.sql("FROM sales.verdicts"))


def replace_verdicts(db: Connection, verdicts: pl.DataFrame) -> None:
    """Store these verdicts in the place of all earlier ones."""
    with transaction(db):
        db.execute("DELETE FROM sales.verdicts")
        append(db, "sales.verdicts", verdicts)
