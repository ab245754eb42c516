"""Writing a project to start from: a template, or the demo. Neither overwrites a user's file."""

from importlib.resources import files
from os.path import lexists
from pathlib import Path

from lustrum.resources.errors import InputError, listed

TEMPLATES = ("census", "register", "transitions", "belgium")
_STAMP = ".lustrum-demo"
_UNFINISHED = "unfinished"


def new_project_file(folder: Path) -> Path:
    file = folder / "lustrum.toml"
    if lexists(file) or folder.is_file():
        raise InputError(f"{folder if folder.is_file() else file}: exists already. Name a new folder.")
    return file


def write_template(folder: Path, name: str) -> tuple[Path, str]:
    """The new project file, and the list of files to supply, which is its opening comment."""
    if name not in TEMPLATES:
        raise InputError(f"There is no template '{name}'. Choose from {listed(TEMPLATES)}.")
    file = new_project_file(folder)
    text = files("lustrum.data").joinpath(f"templates/{name}.toml").read_text(encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    return file, "\n".join(line.removeprefix("# ") for line in text.split("\n\n")[0].splitlines()[1:])


def ensure_demo(folder: Path, persons: int = 500_000, areas: int = 60, seed: int = 0, yearly: bool = False) -> None:
    """A demo that is already there is kept as it is, with any changes made to it."""
    from lustrum.data.demo import write_demo

    if persons < 200 * areas:
        raise InputError(f"{persons:,} persons are too few for {areas:,} areas. Give at least 200 an area.")
    stamp, wanted = folder / _STAMP, f"--persons {persons} --areas {areas} --seed {seed}" + " --yearly" * yearly
    found = stamp.read_text(encoding="utf-8") if stamp.exists() else None
    is_unfinished = found == _UNFINISHED
    if found and not is_unfinished and (folder / "lustrum.toml").exists():
        if found != wanted:
            raise InputError(f"{folder}: holds another demo ({found}). Name a new folder, or remove it.")
        return
    if folder.is_file() or (folder.exists() and any(folder.iterdir()) and not is_unfinished):
        raise InputError(f"{folder}: is not an empty folder, and the demo would overwrite files. Name a new one.")
    folder.mkdir(parents=True, exist_ok=True)
    stamp.write_text(_UNFINISHED, encoding="utf-8")
    write_demo(folder, persons, areas, seed, yearly)
    stamp.write_text(wanted, encoding="utf-8")
