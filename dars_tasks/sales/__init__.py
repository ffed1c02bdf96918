"""Sales rows in, purchases out. This is the only place that decides what a row means and which files count.

Read parsed_sales.py first. A run goes through these steps:

1. history.py tells which files are new, with settling.py and truncation.py.
2. dictionary_encoding.py reads their rows for the store. On the way they pass subtotals.py, fill_down.py, filters.py,
   flags.py and layouts.py.
3. acceptance.py decides which files pass. It calls parsed_sales.py, where row_validation.py tells which rows count
   and ownership.py who has which requirement. orders.py adds what was bought together and when, if that is needed.

The billing export of [accounts] takes the same steps, but to parsed_accounts.py. There billed_items.py and
plan_names.py tell what a row is for, current_rows.py which rows hold now, and amounts.py what an account pays.
usage.py then gives each account its usage. frames.py does all this for the frames of `plan()`.
"""
