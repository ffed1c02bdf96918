"""A problem and tiers in, plans out. Touches no file.

Read planner.py first, then request.py.
"""
