"""From an issue tracker's export to a roadmap that reads it where it is."""

import math
from collections.abc import Mapping

import numpy as np

from ...backlog.build_catalog import with_mapping
from ...backlog.requirements_reader import RequirementsReader
from ...backlog.small_table import SmallTable
from ...domain.catalog import Floats
from ...domain.plan import BUDGET, demand
from ...formats.source import Source
from ...formats.table import open_table
from ...settings.reading import RequirementsSettings
from ...settings.releases import ReleaseSettings
from ...validation.checks import check_with_polars
from .backlog_columns import BacklogColumns
from .backlog_settings import BacklogProposal
from .guesses import Guesses
from .sample import Export
from .unsure_entries import with_unsure_entries
from .writing import HEAD, comments, entry, table_section

_RELEASES = ("R1", "R2", "R3")
_SPARE = 1.05  # work comes in whole pieces, so releases of exactly a third each would leave some over
_HINT = """\
# default_estimate = 3  # what work with no estimate counts as; unless set, it is not planned
# keep = { "Issue Type" = ["Epic", "Story"] }  # plan only these rows
"""
_SELECTION = """\
[selection]
methods = ["dars"]  # without sales, the baselines would give roadmaps of the same value
"""
# Many issues are alike in priority and size. With hundreds, a good roadmap takes seconds, but its proof many minutes.
_MANY_ISSUES = 300
_SELECTION_FOR_MANY = """\
gap = 0.001  # a backlog of this size is planned to within 0.1% of the best
time_limit = 30  # seconds per release
"""


def backlog_settings_text(export: Export, stated: Mapping[str, str], guesses: Guesses) -> str:
    """Write the dars.toml of a roadmap for a backlog, and leave what was guessed in `guesses`."""
    resource = BacklogProposal(BacklogColumns(export, stated), guesses).resource
    hint = _HINT
    if resource is None:
        hint = ""
    requirements = table_section("requirements", guesses.settings, guesses.made, hint)

    work = _open_work(export.source, RequirementsSettings.model_validate(guesses.settings), resource)
    most = max(math.ceil(_SPARE * work.sum() / len(_RELEASES)), math.ceil(work.max(initial=1)))
    unit = resource or "issues"
    reason = f"a placeholder that spreads the {work.sum():,.10g} {unit} still to build; enter what your team can do"
    key, limit = "budget", f"budget = {most}\n"
    if resource:
        key, limit = f"capacity.{resource}", f"capacity = {{ {resource} = {most} }}\n"
    about = [f"releases.{name}.{key}" for name in _RELEASES]
    guesses.note("releases", f"{len(_RELEASES)} of {most:,} {unit} each", reason, sure=False, about=about)
    releases = comments(guesses.made[-1:]) + "\n".join(
        f"[[releases]]\n{entry('name', name)}{limit}" for name in _RELEASES
    )
    selection = _SELECTION
    if np.count_nonzero(work) > _MANY_ISSUES:
        selection += _SELECTION_FOR_MANY
    text = "\n".join([HEAD, requirements, selection, releases])
    return with_unsure_entries(text, {"requirements": guesses.made})


def _open_work(source: Source, settings: RequirementsSettings, resource: str | None) -> Floats:
    """Read the backlog as a run will, and return what each requirement that is still to build takes."""
    release = ReleaseSettings(name="any", budget=0)
    if resource:
        release = ReleaseSettings(name="any", capacity={resource: 0})
    reader = RequirementsReader([release], settings, has_sales=False)
    spec = with_mapping(reader.spec, settings)
    file = open_table(source, settings, spec)
    catalog, _ = reader.read(SmallTable([file], spec, settings.decimal, settings.filters()), check_with_polars, [])
    work = demand(catalog, resource or BUDGET)
    return np.asarray(work[np.isfinite(work)])  # the check that follows reports an unreadable estimate
