"""The small tables in (requirements, rules, stated dependencies, bundles), a catalog out.

Read gathering.py first.
"""
