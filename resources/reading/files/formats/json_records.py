"""JSON as a table: a list of objects, one object a line, or a list of lists that starts with the header."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.reading.files.formats.grid import Grid, cell_text, refuse_too_many

Records = Mapping[int, Any]
"""By their number."""
_START = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*([\[{"\]]|$))')
_MOST_LISTS = 5


def is_json(start: str) -> bool:
    return bool(_START.match(start))


class Lines(dict[int, Any]):
    """JSON Lines, by line."""


def parse(text: str, name: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        node = dict(pairs)
        if len(node) < len(pairs):
            raise InputError(f"{name}: an object in this JSON has the same key twice. Keep one of them.")
        return node

    decoder, above = json.JSONDecoder(object_pairs_hook=unique), 0
    try:
        document, end = decoder.raw_decode(text, len(text) - len(text.lstrip()))
        if not text[end:].strip():
            return _shallow(document)
        lines = Lines()
        for above, line in enumerate(text.split("\n")):
            if line.strip():
                lines[above + 1] = decoder.decode(line)
        return _shallow(lines)
    except RecursionError:
        raise InputError(
            f"{name}: the JSON is damaged, or nested more than {limits.NESTING} levels deep. Write it as one list of "
            "objects, each a row."
        ) from None
    except ValueError as error:
        place = f"{name}, row {above + error.lineno}" if isinstance(error, json.JSONDecodeError) else name
        raise InputError(f"{place}: the JSON is damaged or cut short. Download or write it again.") from None


def _shallow(document: Any) -> Any:
    """The parser takes more levels than the functions that then walk them could."""
    level = [document]
    for _ in range(limits.NESTING):
        parts = (node.values() if isinstance(node, dict) else node for node in level if isinstance(node, dict | list))
        level = [part for own in parts for part in own if isinstance(part, (dict, list))]
    if level:
        raise RecursionError
    return document


def tables(document: Any) -> dict[str | None, Records]:
    """The lists of records, by the key that wraps each if there are several."""
    if isinstance(document, Lines):
        return {None: document}
    lists = _lists(document, depth=2)
    if not lists and isinstance(document, dict) and document:
        is_flat = not any(isinstance(value, dict | list) for value in document.values())
        return {None: {1: document}} if is_flat else {}
    numbered = {key: dict(enumerate(records, start=1)) for key, records in lists.items()}
    if len(numbered) == 1:
        return {None: numbered.popitem()[1]}
    # Many keys, or keys with numbers, may be persons', which no message may list as sheets.
    if len(numbered) > _MOST_LISTS or any(re.search(r"\d", key) for key in numbered):
        return {}
    return dict(numbered.items())


def _lists(node: object, depth: int) -> dict[str, list[Any]]:
    if isinstance(node, list):
        return {"": node} if node and isinstance(node[0], dict | list) else {}
    if not isinstance(node, dict) or not depth:
        return {}
    inner = {key: _lists(value, depth - 1) for key, value in node.items()}
    return {f"{key}.{path}".rstrip("."): found for key, lists in inner.items() for path, found in lists.items()}


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """An object inside a record gives columns such as `area.code`."""
    cells: dict[str, Any] = {}
    for key, value in record.items():
        cells |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return cells


def _text(value: object) -> str:
    return json.dumps(value) if isinstance(value, bool | list | dict) else cell_text(value)


def _columns(records: Records, name: str) -> tuple[list[str], list[list[Any]], list[int]]:
    """The headers, the cells under each, and the rows' numbers."""
    first = next(iter(records.values()))
    for number, record in records.items():
        is_alike = isinstance(record, dict) if isinstance(first, dict) else isinstance(record, list)
        if not is_alike or (isinstance(record, list) and len(record) != len(first)):
            raise InputError(f"{name}, row {number}: is not a record like the first of this JSON. Mend or remove it.")
    if isinstance(first, list):
        rows = list(records.values())[1:]
        return list(map(_text, first)), [[row[place] for row in rows] for place in range(len(first))], list(records)[1:]
    objects = [_flat(record) for record in records.values()]
    keys = list(dict.fromkeys(key for record in objects for key in record))
    refuse_too_many(len(keys) * len(objects), name)
    return list(map(cell_text, keys)), [[record.get(key) for record in objects] for key in keys], list(records)


def read(records: Records, name: str, sheet: str | None, findings: Findings) -> Grid:
    headers, columns, numbers = _columns(records, name)

    def column(position: int, is_identifier: bool) -> pd.Series:
        # Under a year or an age, an empty cell would be an absent row, but a null is a missing figure.
        is_wide = not is_identifier and re.search(r"(?<![a-z])\d", headers[position])
        texts = [":" if value is None and is_wide else _text(value) for value in columns[position]]
        cells = pd.Series(texts, index=pd.Index(numbers, dtype=int), dtype="str")
        return cells if is_identifier else cells.astype("category")

    def body(identifiers: Collection[int], batched: bool) -> Iterator[pd.DataFrame]:
        findings.note("read_as_json", file=name)
        yield pd.DataFrame({position: column(position, position in identifiers) for position in range(len(headers))})

    return Grid(name, sheet, [headers], 0, body, typed=True, rows=len(numbers))
