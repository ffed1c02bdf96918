"""A roadmap's plans in, answers out: its loads, its bottleneck, why a requirement waits and what slipped.

Read roadmap_rows.py first.
"""
