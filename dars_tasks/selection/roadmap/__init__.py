"""This package resolves the configured releases, and finds the best roadmap for them.

Read releases.py first, then decomposition.py, which introduces the other files: the parts of a Lagrangian
decomposition.
"""
