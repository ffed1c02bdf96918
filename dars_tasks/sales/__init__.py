"""Sales rows in, purchases out. The only place that decides what a row means and which files count.

Read parsed_sales.py first. A night goes: history.py (which files are new), dictionary_encoding.py (their rows, filled
down, filtered and coded for the store), acceptance.py (which files pass), and within that parsed_sales.py:
row_validation.py (which rows count) and ownership.py (who has what).
"""
