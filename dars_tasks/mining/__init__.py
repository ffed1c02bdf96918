"""Purchases in, a model of dependencies and influences out. Touches no file.

Read pipeline.py first.
"""
