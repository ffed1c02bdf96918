"""The base class of every section of dars.toml."""

from pydantic import BaseModel, ConfigDict, field_validator


class SettingsSection(BaseModel):
    """A section of the settings. It cannot be changed, and it refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("path", "dir", check_fields=False)
    @classmethod
    def _require_valid_file_name(cls, path: str | None) -> str | None:
        if path and "\0" in path:
            raise ValueError("remove the NUL character, which no file name can hold")
        return path
