"""Any file in, a grid of text out; also numbers and dates as people write them. Knows nothing of sales or requirements.

Read table.py first.
"""
