"""Turns the remarks in the schema scripts into SQL comments, so that each is written once, beside what it describes.

The remark above a table or view describes it, also above `ALTER TABLE t RENAME TO u;`.
 A column's remark stands behind it, in the definition or in
`ALTER TABLE t ADD COLUMN c TYPE; -- remark`. A column without one takes that of the first earlier column of its name.
"""

import re
from collections import defaultdict

from .connection import Connection, literal

_DEFINITION = re.compile(
    r"^(?:-- (?P<remark>.*)\n)?CREATE (?:OR REPLACE )?(?:TABLE|VIEW) (?P<name>[\w.]+)(?P<body>(?s:.*?));$"
    r"|^ALTER TABLE (?P<table>[\w.]+) ADD COLUMN (?P<added>\w+).*; -- (?P<added_remark>.*)$"
    r"|^-- (?P<renamed_remark>.*)\nALTER TABLE (?P<schema>\w+\.|)\w+ RENAME TO (?P<renamed>\w+);$",
    re.MULTILINE,
)
_COLUMN = re.compile(r"^ +(?:(?:(?! -- ).)* AS )?(\w+).*? -- (.*)$", re.MULTILINE)
_RELATIONS = """
SELECT if(schema_name = 'main', '', schema_name || '.') || name, kind, sql
FROM (
    SELECT database_name, schema_name, table_name AS name, 'TABLE' AS kind, sql FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, 'VIEW', sql FROM duckdb_views() WHERE NOT internal
)
WHERE database_name = current_database()
"""


def apply_comments(db: Connection, scripts: str) -> None:
    """Comment on all that the scripts, from version 1 on, have defined and that is still there."""
    titles: dict[str, str] = {}
    remarks: dict[str, dict[str, str]] = defaultdict(dict)
    first_remarks: dict[str, str] = {}
    filtered: dict[str, str] = {}
    for found in _DEFINITION.finditer(scripts):
        if found["renamed"]:
            titles[found["schema"] + found["renamed"]] = found["renamed_remark"]
            continue
        name = found["name"] or found["table"]
        new = dict(_COLUMN.findall(found["body"])) if found["name"] else {found["added"]: found["added_remark"]}
        remarks[name] |= new
        first_remarks = new | first_remarks
        if found["remark"]:
            titles[name] = found["remark"]
        # A view that only filters another relation says what that one says.
        if source := re.match(r" AS\sFROM (\w+)", found["body"] or ""):
            filtered[name] = source[1]
    statements = []
    for name, kind, definition in db.execute(_RELATIONS).fetchall():
        if name not in titles:
            continue
        if kind == "VIEW":  # it remembers the columns that its tables had when it was made
            statements.append(definition.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1).rstrip().rstrip(";"))
        known = first_remarks | remarks[filtered.get(name, name)] | remarks[name]
        statements.append(f"COMMENT ON {kind} {name} IS {literal(titles[name])}")
        statements += [
            f'COMMENT ON COLUMN {name}."{column}" IS {literal(known[column])}'
            for column in db.sql(f"FROM {name}").columns
            if column in known
        ]
    db.execute(";".join(statements))
