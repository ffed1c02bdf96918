"""Words stored results as blocks of plain text, which the terminal, the page and Prefect's artifacts each draw.

Read overview.py first. A function that returns a list of blocks returns an empty one if it has nothing to say. A
function named `document` gives the same facts as data, for `--json`. What tiers and releases share is in
plan_groups.py.
"""
