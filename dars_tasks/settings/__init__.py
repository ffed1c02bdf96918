"""The sections of dars.toml, as frozen records that reject unknown keys."""
