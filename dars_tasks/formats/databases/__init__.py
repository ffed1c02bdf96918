"""Runs a table's query, and keeps the whole result in a temporary file before any of it is read.

Read fetching.py first. SQLAlchemy reads the URL and connects. Its rows come through any_database.py, except that
postgres.py takes PostgreSQL's faster way, and that duckdb_file.py opens DuckDB's files, for which it has no dialect.
"""
