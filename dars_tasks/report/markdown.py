"""Blocks as Markdown, for Prefect's artifacts."""

import re
from collections.abc import Iterable

from .blocks import Block, Heading, Table, printable

_MARKUP = re.compile(r"[\\`*_\[\]|~#!]|^[-+=]|(?<=^\d)[.)](?= )|(?<=\w):(?=//)|(?<=www)\.|@")


def markdown(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, blocks))


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"## {_text(block.text)}"
    if isinstance(block, Table):
        rule = ["--:" if block.holds_figures(column) else "---" for column in range(len(block.columns))]
        rows = [map(_text, block.columns), rule, *(map(_text, row) for row in block.rows)]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return _text(block)


def _text(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(printable(text).split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
