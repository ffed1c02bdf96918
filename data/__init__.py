"""The example projects, one per folder, and the scripts that make their synthetic sales."""
