"""Reads any supported file into a grid of text, and numbers and dates as people write them.

This folder knows nothing of sales or requirements. Read table.py first.
"""
