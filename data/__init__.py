"""Example projects, one per folder."""
