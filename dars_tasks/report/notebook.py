"""Draws blocks for a notebook: as plain text, and as HTML that takes its looks from the notebook."""

from collections.abc import Sequence
from html import escape
from typing import Self

import polars as pl

from ..domain.phrases import and_more
from .blocks import Block, Figure, Heading, TextTable, printable
from .text_formats import cell_text

_ROWS_SHOWN = 20
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"  # or Jupyter would typeset what stands between two dollar signs


class NotebookText(str):
    """The plain text of some blocks, which a prompt shows without quotes and Jupyter shows with real tables."""

    _html: str

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> Self:
        """Draw the blocks in both ways."""
        text = cls("\n\n".join(map(_plain, blocks)))
        text._html = to_html(blocks)
        return text

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def to_html(blocks: Sequence[Block]) -> str:
    """Return the blocks as HTML in which no name can act as markup."""
    return "\n".join([f'<div class="{_NO_FORMULAS}">', *map(_html, blocks), "</div>"])


def first_rows(frame: pl.DataFrame) -> list[Block]:
    """Show the first rows of a frame, and count the others."""
    rows = [[_cell(value) for value in row] for row in frame.head(_ROWS_SHOWN).rows()]
    blocks: list[Block] = [TextTable(frame.columns, rows)]
    if len(frame) > len(rows):
        blocks.append(f"... {and_more(len(frame) - len(rows))}.")
    return blocks


def _cell(value: object) -> str:
    if isinstance(value, float):
        return Figure(f"{value:,.6g}")
    return cell_text(value)


def _html(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h4>{_escape(block.text)}</h4>"
    if not isinstance(block, TextTable):
        return f"<p>{_escape(block)}</p>"
    sides = ["left"] * len(block.columns)
    for column in filter(block.holds_figures, range(len(sides))):
        sides[column] = "right"

    def row(tag: str, cells: Sequence[str]) -> str:
        aligned = zip(cells, sides, strict=True)
        drawn = "".join(f'<{tag} style="text-align: {side}">{_escape(cell)}</{tag}>' for cell, side in aligned)
        return f"<tr>{drawn}</tr>"

    body = "\n".join(row("td", cells) for cells in block.rows)
    return f"<table>\n<thead>{row('th', block.columns)}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def _escape(text: str) -> str:
    return escape(printable(text)).replace("\n", "<br>")


def _plain(block: Block) -> str:
    if isinstance(block, Heading):
        return printable(block.text)
    if not isinstance(block, TextTable):
        return printable(block)
    columns = []
    for place, cells in enumerate(zip(block.columns, *block.rows, strict=True)):
        texts = [printable(cell).replace("\n", " ") for cell in cells]
        width = max(map(len, texts))
        if block.holds_figures(place):
            columns.append([text.rjust(width) for text in texts])
        else:
            columns.append([text.ljust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
