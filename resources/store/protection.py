"""The guard that every export, page and query goes through. None may write over stored results or their inputs."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os.path import lexists
from pathlib import Path

from lustrum.resources.errors import InputError
from lustrum.resources.store.atomic import replacing
from lustrum.resources.store.fingerprints import file_hash
from lustrum.resources.store.manifest import FILE_NAME, Manifest
from lustrum.resources.store.ownership import OWN_NAMES, TABLES, clash


@dataclass(frozen=True)
class Protected:
    out: Path
    manifest: Manifest
    also: Sequence[Path] = ()
    """Further files that the command reads."""

    @contextmanager
    def writing(self, *files: Path, made_here: Callable[[Path], bool] | None = None) -> Iterator[list[Path]]:
        """Give a draft for each file, or refuse them all. The files are replaced once all the drafts are whole.

        A file that the user named may be replaced. Where Lustrum chose the names, `made_here` says which it made.
        """
        for file in files:
            self.refuse(file)
            if made_here and lexists(file) and not made_here(file):
                raise InputError(clash(file, "write elsewhere with --to"))
        for file in files:
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
            except (FileExistsError, NotADirectoryError, PermissionError) as error:
                raise InputError(f"{file.parent}: cannot hold files ({error.strerror}). Name another folder.") from None
        with replacing(*files) as drafts:
            yield drafts

    def refuse(self, path: Path) -> None:
        """Raise InputError if the path must not be written to."""
        if (stored := _is_stored(path)) or self._is_input(path):
            what = "part of stored results" if stored else "an input of these results"
            raise InputError(f"{path}: is {what}, and is never written to. Choose another name or folder.")

    @property
    def places(self) -> list[Path]:
        """Where the inputs were at publication. Results that do not say are taken to lie beside their project."""
        project = self.out.resolve() / (self.manifest.project_file or "../lustrum.toml")
        return [project, *(project.parent / name for name in self.manifest.inputs), *self.also]

    def _is_input(self, file: Path) -> bool:
        """An input is known by its place. If it or the results have moved, it is known by its content."""
        if any(place.is_file() and _same_place(file, place) for place in self.places):
            return True
        return file.is_file() and file_hash(file) in {*self.manifest.inputs.values(), self.manifest.project_hash}


def _is_stored(path: Path) -> bool:
    """Whether Lustrum keeps this path, in any results folder."""
    return any(
        _folded(part.name) in OWN_NAMES and (part.parent / FILE_NAME).is_file() and (part.parent / TABLES).is_dir()
        for whole in (path.resolve(), path.parent.resolve() / path.name)
        for part in (whole, *whole.parents)
    )


def _same_place(path: Path, file: Path) -> bool:
    """Names that differ only in case count as one everywhere, since Windows, macOS and most shares take them so."""
    path, file = path.resolve(), file.resolve()
    if path.exists() and path.samefile(file):
        return True
    return _folded(path.name) == _folded(file.name) and path.parent.is_dir() and path.parent.samefile(file.parent)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
