"""Records in, the private warehouse and the published results out, and back again. The only user of DuckDB.

Read recording.py first, then publishing.py.
"""
