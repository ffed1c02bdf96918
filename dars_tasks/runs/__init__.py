"""A project in, a stored run out: what each command does from start to end, without Prefect.

Read pipelines.py first, then stages.py.
"""
