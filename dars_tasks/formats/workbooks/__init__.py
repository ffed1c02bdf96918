"""A workbook's bytes in, the grid of the sheet that holds the table out. Read `choosing.py` first.

`xlsx.py`, `old_excel.py` and `opendocument.py` each give their format's sheets as the records of `sheet.py`.
"""
