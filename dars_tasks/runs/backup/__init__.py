"""A project with its output folder in, one tar file out, and back again.

Read archive.py first, then create.py and restore.py.
"""
