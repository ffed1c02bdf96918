"""Analysis answers questions about models and plans: why, what if, what changed, how stable, and whether they hold.

It touches no file. Read snapshot.py first.
"""
