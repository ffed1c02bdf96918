"""A program as arrays in, values and a bound out. The only user of python-mip.

Read program.py first, then backend.py.
"""
