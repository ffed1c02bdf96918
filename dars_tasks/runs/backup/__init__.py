"""Backing up a project with its output folder into one tar file, and restoring it.

Read archive.py first, then create.py and restore.py.
"""
