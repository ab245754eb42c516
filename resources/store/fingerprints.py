"""Hashes of content: of input files, of settings, and of the program itself."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, is_dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

MISSING = "missing"


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def file_state(file: Path) -> tuple[int, ...]:
    """What changes whenever a file is written to or replaced. Empty if there is no such file."""
    try:
        state = file.stat()
    except OSError:
        return ()
    return state.st_size, state.st_mtime_ns, state.st_ctime_ns, state.st_ino


def file_hash(file: Path) -> str:
    return _file_hash(file, file_state(file))


def file_hashes(files: Iterable[Path]) -> dict[Path, str]:
    with ThreadPoolExecutor() as pool:
        return dict(zip(listed := list(files), pool.map(file_hash, listed), strict=True))


@lru_cache(maxsize=1024)
def _file_hash(file: Path, state: tuple[int, ...]) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return MISSING


@cache
def code_version() -> str:
    """A hash of the program's files, which changes with any line of them."""
    specs = [find_spec(f"lustrum.{layer}") for layer in ("engine", "data", "resources", "assets", "pipelines")]
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    files = [file for folder in folders for file in sorted(folder.rglob("*")) if "__pycache__" not in file.parts]
    return digest([file_hash(file) for file in files if file.is_file()])


def by_content(settings: object) -> Any:
    """Settings as plain data in which a file stands as its name and hash, wherever it is."""
    return as_plain_data(settings, lambda file: [file.name, file_hash(file)])


def relative(file: Path, folder: Path) -> str:
    return Path(os.path.relpath(file, folder)).as_posix() if file.anchor == folder.anchor else str(file)


def files_in(settings: object) -> Iterator[Path]:
    found: list[Path] = []
    as_plain_data(settings, found.append)
    return iter(dict.fromkeys(found))


def as_plain_data(value: Any, of_file: Callable[[Path], object]) -> Any:
    """Settings as dicts, lists and scalars, in which each path is replaced by what `of_file` gives for it."""
    if isinstance(value, Path):
        return of_file(value)
    if hasattr(value, "model_dump"):
        value = value.model_dump(by_alias=True, exclude_defaults=True)
    if is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {str(key): as_plain_data(part, of_file) for key, part in value.items()}
    return [as_plain_data(part, of_file) for part in value] if isinstance(value, list | tuple) else value


def project_fingerprint(project_hash: str, inputs: dict[str, str]) -> str:
    """One hash of the program, the project file and the inputs. If it is unchanged, so are the results."""
    return digest(code_version(), project_hash, inputs)
