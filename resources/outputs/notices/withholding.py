"""Keeps the areas that [areas] publish leaves out, and their figures, out of warnings and notes."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from lustrum.resources.errors import Notice
from lustrum.resources.outputs.notices.wording import NO_FIGURE, PLACES, USERS_TEXTS, Wording, kind_of
from lustrum.resources.reading.files.vocabulary import plain
from lustrum.resources.reading.inputs.controls import EVERYWHERE
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.store.schema import AREA_CHANGES, AREA_GROUPS, AREAS, Table

PLACE_TABLES = (AREAS, AREA_CHANGES, AREA_GROUPS)
NO_NAME = "[unpublished]"
_WORD = re.compile(r"\d+|[^\W\d_]+")
_YEAR = re.compile(r"(19|20)\d\d")


class Audience:
    """What the readers of the published regions may be told. With nothing in `publish`, that is everything."""

    def __init__(self, tables: Mapping[Table, pd.DataFrame], publish: Sequence[str], controls_by: str) -> None:
        """`tables` holds the PLACE_TABLES, unless the project has no areas."""
        areas, changes, groups = (
            tables.get(table, pd.DataFrame(columns=[column.name for column in table.columns])) for table in PLACE_TABLES
        )
        self.names: dict[str, str] = dict(zip(areas["area"], areas["name"], strict=True))
        self.is_limited = bool(publish and tables)
        if not self.is_limited:
            return
        shown = areas["region"].isin(publish)
        theirs = groups["area"].isin(areas["area"][shown])
        self._geography = Geography(areas, changes)
        self._published = {kind: {*areas[kind][shown], EVERYWHERE} for kind in ("area", "region", "district")}
        controlled = groups["group_name"][theirs & (groups["grouping"] == controls_by)]
        self._published["group"] = self._published.get(controls_by, {*controlled, EVERYWHERE})

        public = {*areas["area"][shown], *areas["name"][shown], *groups["group_name"][theirs]}
        codes = {code for code in {*areas["area"], *changes["old"]} if not self._may_name(code, "area")}
        self._hidden = {*areas["name"], *groups["group_name"]} - public | codes
        self._is_hidden = {_words(name): name in self._hidden for name in [*self._hidden, *public - self._hidden]}
        self._longest = max(map(len, self._is_hidden))

    def told(self, notice: Notice, language: str = "en") -> str:
        return Wording(language, self.names)(self.withheld(notice))

    def withheld(self, notice: Notice) -> Notice:
        """Its figures are kept only if it says which places they are of, and all of those are published."""
        if not self.is_limited:
            return notice
        named = list(self._places_in(notice, ""))
        told: Notice = self._withheld(notice, "", figures=bool(named) and all(named))
        return told

    def text(self, text: str) -> str:
        """A file's name or a label, without the places that it names, in any case and with any punctuation."""
        if not self.is_limited:
            return text
        composed = unicodedata.normalize("NFC", text)
        found, spans, start = list(_WORD.finditer(composed)), [], 0
        words = tuple(plain(word[0]) for word in found)
        while start < len(words):
            # The longest name wins, so that an unpublished Elm does not hide a published Elm Park.
            ends = range(min(start + self._longest, len(words)), start, -1)
            end = next((end for end in ends if words[start:end] in self._is_hidden), start + 1)
            name = composed[found[start].start() : found[end - 1].end()]
            is_part_of_date = _YEAR.fullmatch(name) or (re.fullmatch(r"\d\d?", name) and name != text)
            if self._is_hidden.get(words[start:end]) and not is_part_of_date:
                spans.append((found[start].start(), found[end - 1].end()))
            start = end
        for first, last in reversed(spans):
            composed = composed[:first] + NO_NAME + composed[last:]
        return composed if spans else text

    def former_message(self, message: str, level: str) -> str:
        """Results of format 1 hold only sentences. Any word may be a place there, and any amount one area's."""
        told = message
        for name in sorted((name for name in self._hidden if name in message), key=len, reverse=True):
            told = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", NO_NAME, told)
        if (told := self.text(told)) == message and level != "warning":
            return message
        numbers = re.compile(r"(?<![\w.-])[+-]?\d+(?:[,.]\d+)*(?!\w)")
        return numbers.sub(lambda n: n[0] if _YEAR.fullmatch(n[0]) or n[0] in self.names else NO_FIGURE, told)

    def settings(self, value: Any, key: str = "") -> Any:
        """The project file's keys, without what they say of an unpublished place."""
        if not self.is_limited:
            return value
        if key in ("areas", "regions") and isinstance(value, list):
            return [name if self._may_name(name, kind_of(key)) else NO_NAME for name in value]
        if isinstance(value, list):
            return [self.settings(part, key) for part in value]
        if not isinstance(value, dict):
            return self.text(value) if key in ("path", "sheet") and isinstance(value, str) else value
        if isinstance(value.get("area"), str) and not self._may_name(value["area"], "area"):
            return {"area": NO_NAME}
        return {name: self.settings(part, name) for name, part in value.items()}

    def _may_name(self, name: str, kind: str) -> bool:
        """A place must be known as published. An old code is, if all of it went to published areas."""
        if name in self._published[kind] or kind != "area":
            return name in self._published[kind]
        today = {area for era in self._geography.eras for area in self._geography.allocation(name, era)}
        return bool(today) and today <= self._published["area"]

    def _withheld(self, value: Any, kind: str, figures: bool) -> Any:
        if isinstance(value, Notice):
            fields = {name: self._withheld(part, kind_of(name), figures) for name, part in value.fields.items()}
            return Notice(value.key, **fields)
        if isinstance(value, list) and kind in (*PLACES, "label"):
            kept = [item for item in value if all(self._places_in(item, kind))]
            return kept + [Notice("unpublished_places", count=len(value) - len(kept))] * (kept != value)
        if isinstance(value, list):
            return [self._withheld(item, kind, figures) for item in value]
        if kind in PLACES and not self._may_name(value, kind):
            return Notice("unpublished")
        if kind == "figure" and not figures:
            return None
        return self.text(str(value)) if kind in USERS_TEXTS else value

    def _places_in(self, value: Any, kind: str) -> Iterator[bool]:
        """For each place that a field is about, whether it may be named. A list of places is thinned instead."""
        if isinstance(value, Notice):
            for name, part in value.fields.items():
                yield from self._places_in(part, kind_of(name))
        elif isinstance(value, list):
            for item in [] if kind in (*PLACES, "label") else value:
                yield from self._places_in(item, kind)
        elif kind in PLACES:
            yield self._may_name(value, kind)
        elif kind in USERS_TEXTS and self.text(str(value)) != str(value):
            yield False


def _words(name: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(plain(name)))
