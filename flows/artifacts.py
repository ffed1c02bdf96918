"""What a run leaves in Prefect for people to read."""

import hashlib
import re
from collections.abc import Iterable

from prefect.artifacts import create_markdown_artifact

from dars_tasks.analysis.changes import compare
from dars_tasks.report.blocks import Block
from dars_tasks.report.markdown import markdown
from dars_tasks.report.wording import differences, overview
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.results import open_results

_LISTED_AT_MOST = 30


def leave(project: Project, subject: str, blocks: Iterable[Block]) -> None:
    """Prefect keeps a history per key, so each project has keys of its own."""
    folder = re.sub("[^a-z0-9]+", "-", project.folder.name.lower()).strip("-") or "project"
    key = f"dars-{subject}-{folder}-{hashlib.sha256(bytes(project.out)).hexdigest()[:6]}"
    create_markdown_artifact(markdown(blocks), key=key, description=f"DARS {subject}")


def leave_summary(project: Project, run_id: int) -> None:
    with open_results(project.out) as results:
        stored, previous = results.snapshot(run_id), results.planned_before(run_id)
        before = results.snapshot(previous) if previous and (stored.tiers or stored.releases) else None
    warnings = [f"Warning: {finding}" for finding in overview.warnings(stored)[:_LISTED_AT_MOST]]
    leave(project, "summary", [*overview.summary(stored), *warnings])
    if stored.tiers or stored.releases:
        leave(project, "plans", overview.full(stored))
        if before:
            leave(project, "changes", differences.changes(compare(before, stored), _LISTED_AT_MOST))
