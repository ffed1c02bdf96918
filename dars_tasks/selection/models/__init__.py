"""A request in, an integer program out.

Read formulation.py first, then levels.py.
"""
