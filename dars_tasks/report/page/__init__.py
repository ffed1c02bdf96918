"""Blocks and results in, one offline HTML file out. Charts are drawn here, so the page is whole without its scripts.

Read sections.py first. Each part is drawn by the template named for its class; `scripts/` adds ticking and search.
"""
