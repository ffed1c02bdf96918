"""Columns and checks in, failing rows out. The only user of Great Expectations.

Read checks.py first.
"""
