"""Reads any supported file, or a query's result, into a grid of text, and numbers and dates as people write them.

This folder knows nothing of sales or requirements. Read table.py first.
"""
