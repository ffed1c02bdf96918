"""Writing the files of a new project without overwriting any, and starting one from an example."""

from collections.abc import Iterable
from importlib import resources
from pathlib import Path

from ..domain.findings import Finding, InputError, bad_input, suggestion


def copy_example(name: str, target: Path) -> list[str]:
    """Copy all of an example's files or, if any is there already, none. Return their names."""
    folder = Path(str(resources.files("dars_tasks.examples")))
    known = sorted(file.parent.name for file in folder.glob("*/dars.toml"))
    if name not in known:
        message = f"There is no example '{name}'.{suggestion(name, known)} Choose from: {', '.join(known)}."
        raise bad_input("example", message)
    files = sorted(file for file in (folder / name).iterdir() if file.suffix in (".csv", ".toml"))
    return write_new_files({file.name: file.read_bytes() for file in files}, target)


def refuse_to_overwrite(names: Iterable[str], target: Path) -> None:
    """Raise an error if the target is no folder, or already has a file of one of these names."""
    if target.exists() and not target.is_dir():
        raise bad_input("exists", "This is a file. Name a folder.", str(target))
    paths = [target / name for name in names]
    if taken := [path for path in paths if path.exists() or path.is_symlink()]:
        message = "This exists, so nothing was written. Name another folder: dars init DIR"
        raise InputError(Finding("error", "exists", message, str(path)) for path in taken)


def write_new_files(files: dict[str, bytes], target: Path) -> list[str]:
    """Write these files into a folder, unless any of them is there already. Return their names."""
    refuse_to_overwrite(files, target)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (target / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise bad_input("output", f"Cannot write here: {error.strerror}. Name another folder.", str(target)) from None
    return list(files)
