"""Results in, blocks of plain text out, which the terminal, the page and Prefect's artifacts each draw.

Read overview.py first.
"""
