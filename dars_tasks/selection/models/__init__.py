"""Writes a request as a program, or in another form that a search works on.

Read formulation.py first. Then read conditions.py and condition_sets.py, which the other forms of overall value build
on.
"""
