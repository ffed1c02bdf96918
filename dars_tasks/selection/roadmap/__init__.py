"""Releases as configured in, the best roadmap out.

Read releases.py first, then search.py.
"""
