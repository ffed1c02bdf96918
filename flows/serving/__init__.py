"""A project and a Prefect server in, its scheduled and triggered runs out: what `dars serve` does.

Read `dispatch.py` first. `deployments.py` registers the project, and `run_process.py` is the process of one run.
"""
