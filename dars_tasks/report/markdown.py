"""Draws blocks as Markdown, for Prefect's artifacts and the memo."""

import re
from collections.abc import Iterable
from itertools import groupby

from .blocks import Block, Bullet, Heading, TextTable, printable

_MARKUP = re.compile(
    r"""
    [\\`*_\[\]|~\#!]    # emphasis, code, hyperlinks, images, table cells and headings
    | ^[-+=]            # the start of a list, or a heading's underline
    | (?<=\w):(?=//)    # addresses that would turn into hyperlinks: https://...,
    | (?<=www)\.        # www...
    | @                 # and e-mail
    """,
    re.VERBOSE,
)
_LIST_NUMBER = re.compile(r"^(\d+)([.)])(?= |$)")


def to_markdown(blocks: Iterable[Block]) -> str:
    """Return the blocks as Markdown in which no name can act as markup. Adjacent bullets make one list."""
    paragraphs = []
    for are_bullets, adjacent in groupby(blocks, lambda block: isinstance(block, Bullet)):
        drawn = [_draw(block) for block in adjacent]
        if are_bullets:
            paragraphs.append("\n".join(drawn))
        else:
            paragraphs += drawn
    return "\n\n".join(paragraphs)


def _draw(block: Block) -> str:
    if isinstance(block, Heading):
        return f"## {_escape(block.text)}"
    if isinstance(block, TextTable):
        return _draw_table(block)
    if isinstance(block, Bullet):
        return f"- {_escape(block)}"
    return _escape(block)


def _draw_table(table: TextTable) -> str:
    header = [_escape(column) for column in table.columns]
    alignments = ["--:" if table.holds_figures(column) else "---" for column in range(len(header))]
    body = [[_escape(cell) for cell in row] for row in table.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, alignments, *body])


def _escape(text: str) -> str:
    """Put a text on one line, and escape whatever Markdown or HTML would read as markup."""
    one_line = " ".join(printable(text).split())
    escaped = _MARKUP.sub(r"\\\g<0>", one_line)
    escaped = _LIST_NUMBER.sub(r"\1\\\2", escaped)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
