"""The records that stages hand each other, and the errors. Imports no other folder.

Read catalog.py first, then purchases.py and plan.py.
"""
