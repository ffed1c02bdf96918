"""The settings of a project: dars.toml comes in, and frozen records go out, one per section.

Read project.py first, then loading.py. The description of each field is written for users, since
docs/generate_settings.py makes docs/reference/settings.md from them.
"""
