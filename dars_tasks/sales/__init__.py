"""Sales rows in, purchases out. The only place that decides what a row means.

Read coding.py first, then judging.py and ownership.py.
"""
