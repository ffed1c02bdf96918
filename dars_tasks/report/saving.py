"""Writes a file atomically, so that a reader sees the old one or the new one, and never a part."""

import os
from pathlib import Path

from ..warehouse.permissions import copy_permissions


def write_atomically(file: Path, content: bytes) -> None:
    """Write a file in one step. If it replaces another, it takes that one's permissions."""
    file.parent.mkdir(parents=True, exist_ok=True)
    if file.exists() and not file.is_file():  # a pipe or a device must not be replaced
        file.write_bytes(content)
        return
    staged = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        if file.exists():
            staged.touch(0o600)  # the old file may be private
        staged.write_bytes(content)
        copy_permissions(file, staged)
        staged.replace(file)
    finally:
        staged.unlink(missing_ok=True)
