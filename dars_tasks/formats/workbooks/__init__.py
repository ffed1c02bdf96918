"""Reads a workbook into the grid of the sheet that holds the table. Read `sheet_selection.py` first.

`xlsx.py`, `xls.py` and `ods.py` each give their format's sheets as the records of `sheet.py`.
"""
