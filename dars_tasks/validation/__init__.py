"""Runs checks on columns, and tells which rows fail them. Only this folder uses Great Expectations.

Read checks.py first.
"""
