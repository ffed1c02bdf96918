"""This package resolves the configured releases, and finds the best roadmap for them.

Read releases.py first, then search.py. The other files are the Lagrangian decomposition, which decomposition.py
introduces.
"""
