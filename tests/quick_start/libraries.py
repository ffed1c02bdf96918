"""What the fork server loads. It uses none of it, so that a fork inherits no running thread."""

import gc
from importlib import import_module

gc.disable()
for module in [
    "apprise",
    "dars_flows.cli.application",
    "dars_flows.pipeline",
    "dars_flows.serving.dispatch",
    "dars_tasks.runs.dry_run",
    "dars_tasks.runs.schema_inference.from_export",
    "dars_tasks.selection.solver.highs",
    "dars_tasks.validation.expectations",
    "prefect.server.api.server",
    "prefect.utilities.visualization",
    "prefect_dask.task_runners",
    "tests.projects",
    "uvicorn",
]:
    import_module(module)
gc.freeze()  # or each fork's first collection would copy all the memory
gc.enable()
