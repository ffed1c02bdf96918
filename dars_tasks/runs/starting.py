"""Starting a project from an example."""

from importlib import resources
from pathlib import Path

from ..domain.findings import Finding, InputError, bad_input, suggestion


def copy_example(name: str, target: Path) -> list[str]:
    """Copy all of an example's files or, if any is there already, none. Returns their names."""
    folder = Path(str(resources.files("dars_tasks.examples")))
    known = sorted(file.parent.name for file in folder.glob("*/dars.toml"))
    if name not in known:
        raise bad_input(
            "example", f"There is no example '{name}'.{suggestion(name, known)} Choose from: {', '.join(known)}."
        )
    if target.exists() and not target.is_dir():
        raise bad_input("exists", "This is a file. Name a folder.", str(target))
    files = sorted(file for file in (folder / name).iterdir() if file.suffix in (".csv", ".toml"))
    if taken := [path for file in files if (path := target / file.name).exists() or path.is_symlink()]:
        message = "This exists, so nothing was written. Name another folder: dars init DIR"
        raise InputError(Finding("error", "exists", message, str(path)) for path in taken)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            with (target / file.name).open("xb") as copy:
                copy.write(file.read_bytes())
    except OSError as error:
        raise bad_input("output", f"Cannot write here: {error.strerror}. Name another folder.", str(target)) from None
    return [file.name for file in files]
