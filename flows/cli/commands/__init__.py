"""One module per command. A command's docstring is its text in `dars --help`."""
