"""Turning the remarks in the schema scripts into SQL comments, which users see in their SQL client.

So each description is written once, beside what it describes. A script may hold remarks in these places:

    -- Describes the table, or likewise a view.
    CREATE TABLE votes (
        voices INTEGER -- Describes the column.
    );

    ALTER TABLE votes ADD COLUMN note VARCHAR; -- Describes the column.

    -- Describes the table under its new name.
    ALTER TABLE votes RENAME TO ballots;

A column without a remark takes that of the first column of its name in the scripts. Comments are written only when a
file is created or migrated, so they cost an ordinary run nothing.
"""

import re
from collections import defaultdict

from .connection import Connection, sql_string

_CREATE = r"^(?:-- (?P<remark>.*)\n)?CREATE (?:OR REPLACE )?(?:TABLE|VIEW) (?P<created>[\w.]+)(?P<body>(?s:.*?));$"
_ADD_COLUMN = r"^ALTER TABLE (?P<altered>[\w.]+) ADD COLUMN (?P<column>\w+).*; -- (?P<column_remark>.*)$"
_RENAME = r"^-- (?P<rename_remark>.*)\nALTER TABLE (?P<schema>\w+\.|)\w+ RENAME TO (?P<renamed>\w+);$"
_STATEMENT = re.compile(f"{_CREATE}|{_ADD_COLUMN}|{_RENAME}", re.MULTILINE)

# An indented line, `name TYPE, -- remark` or `expression AS name, -- remark`. It gives the name and the remark.
_COLUMN_WITH_REMARK = re.compile(r"^ +(?:(?:(?! -- ).)* AS )?(\w+).*? -- (.*)$", re.MULTILINE)
# The start of a view that only filters another relation. It gives the name of that one.
_FILTERING_VIEW = re.compile(r" AS\sFROM (\w+)")

_TABLES_AND_VIEWS = """
SELECT if(schema_name = 'main', '', schema_name || '.') || name, kind, sql
FROM (
    SELECT database_name, schema_name, table_name AS name, 'TABLE' AS kind, sql FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, 'VIEW', sql FROM duckdb_views() WHERE NOT internal
)
WHERE database_name = current_database()
"""


def apply_comments(db: Connection, scripts: str) -> None:
    """Comment on every table and view that the scripts describe and that still exists, and on its columns.

    `scripts` is the text of all versions' scripts, in order.
    """
    remarks = _Remarks(scripts)
    statements = []
    for name, kind, definition in db.execute(_TABLES_AND_VIEWS).fetchall():
        if name not in remarks.of_relation:
            continue
        if kind == "VIEW":  # made anew, since it remembers the columns that its tables had when it was made
            statements.append(definition.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1).rstrip().rstrip(";"))
        statements.append(f"COMMENT ON {kind} {name} IS {sql_string(remarks.of_relation[name])}")
        of_column = remarks.of_columns(name)
        for column in db.sql(f"FROM {name}").columns:
            if column in of_column:
                statements.append(f'COMMENT ON COLUMN {name}."{column}" IS {sql_string(of_column[column])}')
    db.execute(";".join(statements))


class _Remarks:
    """The remarks of the schema scripts. A relation is a table or a view."""

    def __init__(self, scripts: str) -> None:
        self.of_relation: dict[str, str] = {}
        self._columns_by_relation: dict[str, dict[str, str]] = defaultdict(dict)
        self._first_by_column: dict[str, str] = {}
        self._source_by_view: dict[str, str] = {}
        for statement in _STATEMENT.finditer(scripts):
            if statement["created"]:
                self._add_relation(statement["created"], statement["remark"], statement["body"])
            elif statement["altered"]:
                self._add_column(statement["altered"], statement["column"], statement["column_remark"])
            else:
                self.of_relation[statement["schema"] + statement["renamed"]] = statement["rename_remark"]

    def of_columns(self, relation: str) -> dict[str, str]:
        """Return the remark for each column name: the relation's own, else its source's, else the first of all."""
        source = self._source_by_view.get(relation, relation)
        return self._first_by_column | self._columns_by_relation[source] | self._columns_by_relation[relation]

    def _add_relation(self, name: str, remark: str | None, body: str) -> None:
        if remark:
            self.of_relation[name] = remark
        for column, column_remark in _COLUMN_WITH_REMARK.findall(body):
            self._add_column(name, column, column_remark)
        if source := _FILTERING_VIEW.match(body):
            self._source_by_view[name] = source[1]

    def _add_column(self, relation: str, column: str, remark: str) -> None:
        self._columns_by_relation[relation][column] = remark
        self._first_by_column.setdefault(column, remark)
