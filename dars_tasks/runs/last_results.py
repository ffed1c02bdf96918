"""What the queries gave in the last good run, against which a result that has shrunk is noticed."""

from ..settings.project import Settings
from ..settings.reading import table_sections
from ..warehouse.results import Results


def rows_of_last_results(results: Results, settings: Settings) -> dict[str, int]:
    """Return how many rows each query gave in the latest mining, if it is unchanged and is to give the whole table."""
    queried = {name: table for name, table in table_sections(settings).items() if table.url}
    if not queried:
        return {}
    previous_id = results.latest("mining_run")
    if previous_id is None:
        return {}
    previous = results.run(previous_id)["settings"]
    findings = results.table("findings", previous_id)
    rows = {}
    for name, table in queried.items():
        now = table.model_dump(include={"url", "query", "history"})
        if now.items() <= previous[name].items() and now.get("history") != "append":
            rows[name] = int(findings.filter(check_name=f"{name}_rows", severity="info")["count"].sum())
    return rows
