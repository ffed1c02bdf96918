"""A request in, the best selection and its bound out.

Read dispatch.py first.
"""
