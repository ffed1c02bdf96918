"""A sales export in, a project's files out.

Read from_export.py first. It opens the export, finds the roles of its columns, proposes the settings of [sales] and
derives a first catalog. Each step notes its guesses, which become the comments of dars.toml.

assignment.py finds the roles, by the scores of id_scores.py and money_scores.py. usual_prices.py finds the values.

Nothing here decides what a row means under those settings. trial_reading.py asks the reader in `sales/`.
"""
