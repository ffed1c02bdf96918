"""One HTML file from blocks and charts, with everything that it needs inside it."""

import base64
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2
from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from ...domain import phrases
from .. import blocks
from ..wording.recommendation import percent
from ..wording.roadmap import load

_HERE = Path(__file__).parent
_SCRIPTS = ("figures.js", "scoring.js", "listing.js", "trial.js", "ticking.js")  # each uses those before it


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[object]  # blocks, lists of charts side by side, or anything that has a template


@dataclass(frozen=True)
class Folded:
    """Parts that few readers need."""

    title: str
    parts: Sequence[object]


@dataclass(frozen=True)
class Listing:
    """A table to search and sort, of which the first rows show."""

    table: blocks.Table
    noun: str  # for its rows, in the plural


class Aside(str):
    """A paragraph in small print."""


def page(title: str, subtitle: str, sections: Sequence[Section]) -> bytes:
    script = "\n".join(['"use strict";', *((_HERE / "scripts" / name).read_text("utf-8") for name in _SCRIPTS)])
    return (
        _environment()
        .get_template("page.html")
        .render(
            title=title,
            subtitle=subtitle,
            sections=[section for section in sections if section.parts],
            style=Markup((_HERE / "templates" / "page.css").read_text("utf-8")),
            script=Markup(script),
            script_hash=Markup(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()),
        )
        .encode()
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        bytecode_cache=_compiled_templates(),
        autoescape=True,
        optimized=False,  # folding constants costs more than it saves in a template that is drawn once
        extensions=["jinja2.ext.do"],
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": blocks.amount,
        "share": blocks.share,
        "load": load,
        "percent": percent,
        "counted": phrases.counted,
        "named": lambda ids, names: [names[id_] for id_ in ids],
        "listed": phrases.listed,
        "kind": lambda part: type(part).__name__.lower(),
    }
    return environment


class _Compiled(FileSystemBytecodeCache):
    """In the user's private temporary folder. A report needs neither that nor the room there."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # whatever a damaged file raises
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_templates() -> _Compiled | None:
    """Compiling takes longer than drawing. Jinja notices a changed template, but not changed options or a new Jinja."""
    options = hashlib.sha256(f"{Path(__file__).read_text('utf-8')} {Path(jinja2.__file__).stat().st_mtime}".encode())
    try:
        return _Compiled(pattern=f"dars-{options.hexdigest()[:16]}-%s")
    except (OSError, RuntimeError):
        return None


def _shown(value: object) -> object:
    if isinstance(value, float):  # a coordinate: figures for the reader come as text
        return round(value, 2)
    return blocks.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
