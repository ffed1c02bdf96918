"""Reading and validating the input tables."""
