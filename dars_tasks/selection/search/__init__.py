"""Finds the best selection for a request, and a bound that proves it.

Read ../strategy.py first: it says which of the searches in this package runs when.
"""
