"""Blocks and results in, one offline HTML file out. The only user of Altair.

Read sections.py first.
"""
