"""Reads the small tables into one catalog: requirements, rules, dependencies, bundles, items and today's tiers.

Read build_catalog.py first.
"""
