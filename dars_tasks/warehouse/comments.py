"""Turns the remarks in a schema script into SQL comments, so that each is written once, beside what it describes."""

import re

from .connection import Connection, literal

_RELATION = re.compile(r"^-- (.*)\nCREATE (?:OR REPLACE )?(TABLE|VIEW) ([\w.]+)((?s:.*?));$", re.MULTILINE)
_COLUMN = re.compile(r"^ +(?:.* AS )?(\w+).*? -- (.*)$", re.MULTILINE)


def apply_comments(db: Connection, script: str) -> None:
    remarks: dict[str, dict[str, str]] = {}
    first_remarks: dict[str, str] = {}
    statements = []
    for remark, kind, name, body in _RELATION.findall(script):
        remarks[name] = dict(_COLUMN.findall(body))
        first_remarks = remarks[name] | first_remarks
        # A view that only filters another relation says what that one says.
        filtered = re.match(r" AS\sFROM (\w+)", body)
        known = first_remarks | remarks.get(filtered[1] if filtered else name, {})
        statements.append(f"COMMENT ON {kind} {name} IS {literal(remark)}")
        statements += [
            f'COMMENT ON COLUMN {name}."{column}" IS {literal(known[column])}' for column in db.table(name).columns
        ]
    db.execute(";".join(statements))
