"""Draws blocks and stored results as one offline HTML file. Charts are drawn here, so the page needs no scripts.

Read sections.py first. Each chart is a record that names its template in `templates/`. The files in `scripts/` add
search and sorting, and let a reader tick requirements in and out of a tier.
"""
