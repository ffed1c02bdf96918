"""Making sure that a query is one statement that reads.

This catches mistakes, and is all that does in a database without read-only transactions.
"""

import re

_READING_WORDS = ("select", "with", "values", "table", "from", "pivot", "unpivot")
_COMMENT = r"--[^\n]*|/\*.*?\*/"
_NAME_OR_DOLLAR_TEXT = r'"[^"]*"|`[^`]*`|(?<![\w$])\$(?P<tag>\w*)\$.*?\$(?P=tag)\$'
# Databases differ in whether a backslash escapes a quote, so a query passes if either reading finds one statement.
_TEXTS = (r"'[^']*'", r"'(?:[^'\\]|\\.)*'")


def single_statement(query: str) -> str | None:
    """Return the query without its final semicolon, or None if it is not one statement that starts as a SELECT does."""
    for text in _TEXTS:
        code = re.sub(f"(?P<comment>{_COMMENT})|{text}|{_NAME_OR_DOLLAR_TEXT}", _blanked, query, flags=re.DOTALL)
        statement, _, rest = code.partition(";")
        first_word = re.match(r"[\s(]*(\w+)", statement)
        if first_word and first_word[1].lower() in _READING_WORDS and not rest.replace(";", "").strip():
            return query[: len(statement)]
    return None


def _blanked(token: re.Match[str]) -> str:
    """Return a filler as long as a comment or a quoted text, so that positions stay as they are."""
    if token["comment"]:
        return " " * len(token[0])
    return "?" * len(token[0])
