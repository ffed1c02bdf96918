"""The small tables in (requirements, rules, stated dependencies, bundles), a catalog out.

Read build_catalog.py first.
"""
