"""A project and a Prefect server in, its scheduled and triggered runs out: what `dars serve` does.

Read `dispatch.py` first. `deployments.py` registers the project, and `served_run.py` is the work of one run.
"""
