"""The records that stages hand each other, and the errors. This folder imports no other.

Read catalog.py first, then purchases.py and plan.py.
"""
