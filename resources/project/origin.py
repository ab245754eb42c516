"""Where a project's keys come from: a file, or a dict given in Python."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lustrum.resources.project.file import Project, load_project, project_from_keys
from lustrum.resources.store.fingerprints import digest, file_hash, relative


@dataclass(frozen=True)
class Origin:
    """A project file."""

    file: Path

    @property
    def name(self) -> str:
        return self.file.name

    def load(self) -> Project:
        return load_project(self.file)

    def content_hash(self) -> str:
        return file_hash(self.file)

    def name_of(self, path: Path) -> str:
        """What the results call an input."""
        return relative(path, self.file.parent)


@dataclass(frozen=True)
class GivenKeys(Origin):
    """A dict, which stands where `file` would. Each of its DataFrames is a file in `frames`, named for its key."""

    keys: dict[str, Any]
    frames: Path

    def load(self) -> Project:
        return project_from_keys(self.keys, self.file)

    def content_hash(self) -> str:
        def as_text(value: object) -> str:
            return self.name_of(value) if isinstance(value, Path) else str(value)

        return digest(json.dumps(self.keys, default=as_text))

    def name_of(self, path: Path) -> str:
        return path.name if path.parent == self.frames else super().name_of(path)
