from pydantic import BaseModel, ConfigDict, field_validator


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("path", "dir", check_fields=False)
    @classmethod
    def _names_a_file(cls, path: str | None) -> str | None:
        if path and "\0" in path:
            raise ValueError("remove the NUL character, which no file name can hold")
        return path
