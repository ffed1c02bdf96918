"""Selection finds the best plan for each tier or release of a problem. It touches no file.

Read planner.py first, then request.py. groups.py says which tiers are planned together, and constraints.py turns
their rules and limits into linear rows.
"""
