"""The private warehouse and the published results. The only user of DuckDB."""
