"""The stages of DARS as plain functions."""
