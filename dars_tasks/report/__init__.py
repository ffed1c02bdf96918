"""Turns stored results into text for the terminal, the HTML page and the exports.

`wording/` says everything once, as blocks of plain text. `page/` draws them with charts as report.html, `markdown.py`
as Markdown, and `exports.py` writes the plans as files. Read blocks.py first.
"""
