"""dars.toml in, frozen records out, one per section. Unknown keys are errors.

Read project.py first.
"""
