"""Sales rows in, purchases out. The only place that decides what a row means and which files count.

Read meaning.py first. A night goes: history.py (which files are new), coding.py (their rows, filled down, filtered and
coded for the store), acceptance.py (which files pass), and within that meaning.py: judging.py (which rows count) and
ownership.py (who has what).
"""
