"""Models and plans in, answers out: why, what if, what changed, how stable, and whether they hold. Touches no file.

Read snapshot.py first.
"""
