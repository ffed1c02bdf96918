"""Analysis of a roadmap's plans: its loads, its bottleneck, why a requirement waits and what slipped.

Read roadmap_rows.py first.
"""
