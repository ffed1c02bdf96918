"""Stored results in, text, the HTML page and exports out.

Read blocks.py first.
"""
