"""Solves programs: arrays come in, values and a bound go out. This is the only user of python-mip.

Read program.py first, then backend.py.
"""
