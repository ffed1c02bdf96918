"""An example's name or a sales export in, a project's files out.

For an export, read from_export.py first: it opens the export, finds the roles of its columns, chooses the lines that
count and makes an offer of them. Each step notes its guesses, which become the comments of dars.toml.
"""

from .example import copy_example

__all__ = ["copy_example"]
