"""Blocks as Markdown, for Prefect's artifacts and the memo."""

import re
from collections.abc import Iterable
from itertools import groupby

from .blocks import Block, Bullet, Heading, Table, printable

_MARKUP = re.compile(r"[\\`*_\[\]|~#!]|^[-+=]|(?<=\w):(?=//)|(?<=www)\.|@")
_NUMBERING = re.compile(r"^(\d+)([.)])(?= |$)")


def markdown(blocks: Iterable[Block]) -> str:
    runs = groupby(blocks, lambda block: isinstance(block, Bullet))
    return "\n\n".join(("\n" if bullets else "\n\n").join(map(_block, run)) for bullets, run in runs)


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"## {_text(block.text)}"
    if isinstance(block, Table):
        rule = ["--:" if block.holds_figures(column) else "---" for column in range(len(block.columns))]
        rows = [map(_text, block.columns), rule, *(map(_text, row) for row in block.rows)]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"- {_text(block)}" if isinstance(block, Bullet) else _text(block)


def _text(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(printable(text).split()))
    escaped = _NUMBERING.sub(r"\1\\\2", escaped)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
