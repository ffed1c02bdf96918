"""Storage: records go into the private warehouse and the published results, and come back out of them.

This is the only folder that uses DuckDB. Read recording.py first, then publishing.py.
"""
