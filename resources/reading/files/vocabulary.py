"""The words of `vocabulary.toml`, in all its languages at once."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files


def plain(text: str) -> str:
    """Lower case, with no accents, one kind of dash and single spaces."""
    if text.isascii():
        return " ".join(text.lower().split())
    decomposed = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text.casefold()))
    return " ".join("".join(c for c in decomposed if unicodedata.category(c) not in ("Mn", "Cf")).split())


@lru_cache(maxsize=4096)
def header_key(text: str) -> str:
    return re.sub(r"[ _-]+", "_", plain(text))


@cache
def _languages() -> dict[str, dict[str, str]]:
    return tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))


@cache
def words(meaning: str) -> tuple[str, ...]:
    """In the order of the file."""
    lists = (language[meaning] for language in _languages().values() if meaning in language)
    return tuple(dict.fromkeys(word for text in lists for word in text.split(", ")))


@cache
def any_of(*meanings: str) -> str:
    """A pattern for one of these words, the longest first, that no letter touches."""
    found = sorted({word for meaning in meanings for word in words(meaning)}, key=lambda word: (-len(word), word))
    return rf"(?<![^\W\d_])(?:{'|'.join(map(re.escape, found))})(?![^\W\d_])"
