"""Starting a project from an example, and writing a project's files without overwriting any."""

from collections.abc import Iterable
from importlib import resources
from pathlib import Path

from ...domain.findings import Finding, InputError, bad_input, suggestion


def copy_example(name: str, target: Path) -> list[str]:
    """Copy all of an example's files or, if any is there already, none. Returns their names."""
    folder = Path(str(resources.files("dars_tasks.examples")))
    known = sorted(file.parent.name for file in folder.glob("*/dars.toml"))
    if name not in known:
        raise bad_input(
            "example", f"There is no example '{name}'.{suggestion(name, known)} Choose from: {', '.join(known)}."
        )
    files = sorted(file for file in (folder / name).iterdir() if file.suffix in (".csv", ".toml"))
    return write_new({file.name: file.read_bytes() for file in files}, target)


def require_free(names: Iterable[str], target: Path) -> None:
    if target.exists() and not target.is_dir():
        raise bad_input("exists", "This is a file. Name a folder.", str(target))
    if taken := [path for name in names if (path := target / name).exists() or path.is_symlink()]:
        message = "This exists, so nothing was written. Name another folder: dars init DIR"
        raise InputError(Finding("error", "exists", message, str(path)) for path in taken)


def write_new(files: dict[str, bytes], target: Path) -> list[str]:
    require_free(files, target)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (target / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise bad_input("output", f"Cannot write here: {error.strerror}. Name another folder.", str(target)) from None
    return list(files)
