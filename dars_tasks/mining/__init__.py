"""Mining turns purchases into a model of probabilities, dependencies and influences. It touches no file.

Read pipeline.py first. docs/explanation/method.md defines each statistic.
"""
