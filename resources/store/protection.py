"""The files that no query or export may write over: stored results, their project file and their inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lustrum.resources.store.fingerprints import file_hash
from lustrum.resources.store.manifest import FILE_NAME, REPORT, VIEWS, Manifest

_OWN = {FILE_NAME, REPORT, VIEWS, "tables", "drafts", "dagster", "run.lock", "publish.lock"}


@dataclass(frozen=True)
class Protected:
    out: Path
    manifest: Manifest

    @property
    def places(self) -> set[Path]:
        """Where the inputs were at publication. Results that do not say are taken to lie beside their project."""
        project = self.out.resolve() / (self.manifest.project_file or "../lustrum.toml")
        return {project.resolve(), *((project.parent / name).resolve() for name in self.manifest.inputs)}

    def is_input(self, file: Path) -> bool:
        """By its place, or wherever it or the results have moved, by its content."""
        hashes = {*self.manifest.inputs.values(), self.manifest.project_hash}
        return file.is_file() and (file.resolve() in self.places or file_hash(file) in hashes)

    def holds(self, path: Path) -> bool:
        return is_stored(path) or self.is_input(path)

    def within(self, folder: Path, pattern: str) -> Iterator[Path]:
        return filter(self.holds, folder.glob(pattern))


def is_stored(path: Path) -> bool:
    """Whether Lustrum keeps this path, in any results folder."""
    return any(
        part.name in _OWN and (part.parent / FILE_NAME).is_file() and (part.parent / "tables").is_dir()
        for whole in (path.resolve(), path.parent.resolve() / path.name)
        for part in (whole, *whole.parents)
    )
