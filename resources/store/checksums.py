"""Checksums that show damage to stored files. CRC-32 is quick, and finds every flipped bit and every short burst."""

import json
import time
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

from lustrum.resources.store.fingerprints import file_state

SEAL = "checksum"
"""The key under which a JSON record holds the checksum of its other keys."""
_BLOCK = 1 << 20
_TICK_NS = 50_000_000
"""File times move in ticks, so a file that is this young could change again and keep its state."""


def checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def file_checksum(file: Path) -> str | None:
    """A file's CRC-32, or None if it cannot be read. A process reads a file once, unless it changes."""
    try:
        if abs(time.time_ns() - file.stat().st_ctime_ns) < _TICK_NS:
            return _read(file)
        return _remembered(file, file_state(file))
    except OSError:
        return None


@lru_cache(maxsize=1 << 16)
def _remembered(file: Path, state: tuple[int, ...]) -> str:
    return _read(file)


def _read(file: Path) -> str:
    value = 0
    with file.open("rb", buffering=0) as stream:
        while block := stream.read(_BLOCK):
            value = zlib.crc32(block, value)
    return f"{value:08x}"


def is_intact(file: Path, size: int, recorded: str | None) -> bool:
    """Whether a file has this size, and the recorded checksum if there is one."""
    return file_state(file)[:1] == (size,) and (recorded is None or file_checksum(file) == recorded)


def sealed(content: dict[str, Any]) -> dict[str, Any]:
    """A record with a checksum of its values, which no change of spacing or line ends disturbs."""
    return content | {SEAL: checksum(json.dumps(content).encode())}


def unsealed(content: dict[str, Any]) -> dict[str, Any]:
    """Raises ValueError unless the content is as it was sealed."""
    rest = {key: value for key, value in dict(content).items() if key != SEAL}
    if sealed(rest)[SEAL] != content.get(SEAL):
        raise ValueError("The record does not match its checksum.")
    return rest
