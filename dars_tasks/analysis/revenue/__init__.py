"""The method `revenue` and the forecast of every plan, as plans and as rows of the result tables.

Read study.py first. The model behind them is in the package `revenue`, one folder up.
"""
