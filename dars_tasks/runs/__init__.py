"""What each command does from start to end, without Prefect: a project comes in, and a stored run goes out.

Read pipelines.py first, then stages.py.
"""
