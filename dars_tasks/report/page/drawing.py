"""Draws sections of blocks and charts as one HTML file, with its styles and scripts inside it."""

import base64
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import ClassVar, Protocol

from jinja2 import BytecodeCache, Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from ...domain.phrases import and_more, counted, listed
from ...domain.versions import version
from ..blocks import Block, Heading, TextTable, amount, percent_gain, printable, share
from ..wording.moves import step_reason
from ..wording.name_lists import listed_names
from ..wording.roadmap import load_text

_TEMPLATE_FOLDER = Path(__file__).parent / "templates"
_SCRIPT_FOLDER = Path(__file__).parent / "scripts"
_SCRIPTS = (
    "figures.js",
    "scoring.js",
    "exposure.js",
    "listing.js",
    "preview.js",
    "ticking.js",
)  # each uses those before it
_COORDINATE_DIGITS = 2


class Templated(Protocol):
    """A chart or other record with a template of its own, which is given the record as `part`."""

    template: ClassVar[str]


@dataclass(frozen=True)
class PageSection:
    """A titled section of the page, which the navigation leads to."""

    title: str
    parts: Sequence["Part"]


@dataclass(frozen=True)
class Folded:
    """Parts that few readers need, which are folded away under a title."""

    title: str
    parts: Sequence["Part"]


@dataclass(frozen=True)
class ChartGrid:
    """Charts that stand side by side, as far as the screen allows."""

    charts: Sequence[Templated]


@dataclass(frozen=True)
class Listing:
    """A table to search and sort, of which only the first rows show at the start."""

    table: TextTable
    noun: str  # for its rows, in the plural


class Aside(str):
    """A paragraph in small print."""


Part = Block | Folded | ChartGrid | Listing | Templated

# The parts that templates/part.html draws itself, by the names that it knows them under.
_PART_KINDS = {
    str: "paragraph",
    Aside: "aside",
    Heading: "heading",
    TextTable: "table",
    Listing: "listing",
    Folded: "folded",
    ChartGrid: "grid",
}


def draw_page(title: str, subtitle: str, sections: Sequence[PageSection]) -> bytes:
    """Return the HTML of a page, without the sections that are empty.

    The page's content security policy names the script by its hash, so that no other script can run there.
    """
    sources = [(_SCRIPT_FOLDER / name).read_text("utf-8") for name in _SCRIPTS]
    script = "\n".join(['"use strict";', *sources])
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = _environment().get_template("page.html")
    html = template.render(
        title=title,
        subtitle=subtitle,
        sections=[section for section in sections if section.parts],
        style=Markup((_TEMPLATE_FOLDER / "page.css").read_text("utf-8")),
        script=Markup(script),
        script_hash=Markup(script_hash),
    )
    return html.encode()


class _TemplateCache(FileSystemBytecodeCache):
    """Jinja's cache of compiled templates, in the user's private temporary folder. Its failure never fails a page."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # a damaged file raises errors of many kinds
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _template_cache() -> BytecodeCache | None:
    """Return the cache, if there is a place for it. Compiling the templates anew adds about 4% to `dars plan`."""
    # Jinja notices a changed template, but not changed options in this file, or a new Jinja.
    setup = hashlib.sha256(Path(__file__).read_bytes() + version("jinja2").encode())
    try:
        return _TemplateCache(pattern=f"dars-{setup.hexdigest()[:16]}-%s")
    except (OSError, RuntimeError):
        return None


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATE_FOLDER),
        bytecode_cache=_template_cache(),
        autoescape=True,
        optimized=False,  # folding constants costs more than it saves in a template that is drawn once
        extensions=["jinja2.ext.do"],
        finalize=_prepare_output,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": amount,
        "share": share,
        "percent_gain": percent_gain,
        "load_text": load_text,
        "step_reason": step_reason,
        "and_more": and_more,
        "counted": counted,
        "listed": listed,
        "listed_names": listed_names,
        "kind": _part_kind,
    }
    return environment


def _part_kind(part: Part) -> str:
    return _PART_KINDS.get(type(part), "templated")


def _prepare_output(value: object) -> object:
    """Prepare any value that a template prints: round a coordinate, and take the control characters out of a text."""
    if isinstance(value, float):  # figures for the reader come as text, so this is a coordinate
        return round(value, _COORDINATE_DIGITS)
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value)
    return value
