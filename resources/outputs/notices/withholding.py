"""Keeps the areas that [areas] publish leaves out, and their figures, out of warnings and notes."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from lustrum.resources.errors import MOST_LISTED, and_more
from lustrum.resources.outputs.notices.patterns import NO_FIGURE, SERIES, kind_of, recognise
from lustrum.resources.reading.files.vocabulary import plain
from lustrum.resources.reading.inputs.controls import EVERYWHERE
from lustrum.resources.reading.inputs.geography import Geography

NO_NAME = "[unpublished]"
ADVICE = (
    "Some warnings leave out unpublished areas, or figures that may be theirs. Those areas lend their data, so they "
    "need a look too: `lustrum check` names those of the input, and a run without [areas] publish names all."
)
_PLACES = ("area", "region", "district", "group", "label")
_THINNED = ("areas", "regions", "districts", "groups", "faults", "controls", "labels")
"""The lists from which the unpublished are dropped, and counted."""


class Audience:
    """What the readers of the published regions may be told."""

    def __init__(self, geography: Geography, groups: pd.DataFrame, publish: Sequence[str], controls_by: str) -> None:
        """`groups` has the rows of `area_groups`."""
        areas = geography.areas
        shown = areas["region"].isin(publish)
        theirs = groups["area"].isin(areas["area"][shown])
        self._geography = geography
        self._published = {kind: {*areas[kind][shown], EVERYWHERE} for kind in ("area", "region", "district")}
        controlled = groups["group_name"][theirs & (groups["grouping"] == controls_by)]
        self._published["group"] = self._published.get(controls_by, {*controlled, EVERYWHERE})

        def names(of_areas: pd.DataFrame, of_groups: pd.DataFrame) -> set[str]:
            return {*of_areas["area"], *of_areas["name"], *of_groups["group_name"]}

        self._names = names(areas, groups) - names(areas[shown], groups[theirs]) | set(areas["area"][~shown])
        self._labels = {plain(name).rstrip(" .") for name in self._names if not name.isdecimal()}

    def told(self, message: str, subjects: Sequence[str] = ()) -> str:
        """`subjects` is the whole of the message's list of places, where that is known."""
        if not (phrase := recognise(message, "message")):
            return self._without_names(message)
        named = list(self._places_in(message, "message"))
        figures = bool(named) and all(named)
        holes = phrase.rewritten(partial(self._told, figures=figures, subjects=subjects))
        return phrase.pattern.english.format_map(holes)

    def settings(self, value: Any, key: str = "") -> Any:
        """The project file's keys, without what they say of an unpublished place."""
        if key in ("areas", "regions") and isinstance(value, list):
            return [name if self._may_name(name, SERIES[key].kind) else NO_NAME for name in value]
        if isinstance(value, list):
            return [self.settings(part) for part in value]
        if not isinstance(value, dict):
            return value
        if isinstance(value.get("area"), str) and not self._may_name(value["area"], "area"):
            return {"area": NO_NAME}
        return {name: self.settings(part, name) for name, part in value.items()}

    def _may_name(self, name: str, kind: str) -> bool:
        """A place must be known as published. A label may be anything, so it must only not be known as unpublished."""
        if kind == "label":
            return plain(name).rstrip(" .") not in self._labels
        if name in self._published[kind]:
            return True
        if kind != "area":
            return False
        today = {area for era in self._geography.eras for area in self._geography.allocation(name, era)}
        return bool(today) and today <= self._published["area"]

    def _told(self, text: str, kind: str, figures: bool, subjects: Sequence[str] = ()) -> str:
        if kind == "figure":
            return text if figures else NO_FIGURE
        if kind in _THINNED:
            return self._thinned(text, kind, subjects)
        if kind in _PLACES:
            return text if self._may_name(text, kind) else NO_NAME
        if series := SERIES.get(kind):
            items, more = series.split(text)
            return series.separator.join(self._told(item, series.kind, figures) for item in items) + and_more(more)
        if phrase := recognise(text, kind):
            return phrase.pattern.english.format_map(phrase.rewritten(partial(self._told, figures=figures)))
        return text

    def _thinned(self, text: str, kind: str, subjects: Sequence[str]) -> str:
        series = SERIES[kind]
        items, more = (list(subjects), 0) if subjects else series.split(text)
        kept = [item for item in items if all(self._places_in(item, series.kind))]
        if len(kept) == len(items):
            return text
        written = [*kept[:MOST_LISTED], f"[{len(items) - len(kept):,} unpublished]"]
        return series.separator.join(written) + and_more(more + len(kept[MOST_LISTED:]))

    def _places_in(self, text: str, kind: str) -> Iterator[bool]:
        """For each place that the text is about, outside the lists that are thinned, whether it may be named."""
        if kind in _PLACES:
            yield self._may_name(text, kind)
        elif phrase := recognise(text, kind):
            for hole, part in phrase.holes.items():
                yield from self._places_in(part, kind_of(hole))
        elif kind in SERIES and kind not in _THINNED:
            for item in SERIES[kind].split(text)[0]:
                yield from self._places_in(item, SERIES[kind].kind)

    def _without_names(self, message: str) -> str:
        """With no pattern to go by, any word that could be an unpublished place is taken for one."""
        for name in sorted((name for name in self._names if name in message), key=len, reverse=True):
            message = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", NO_NAME, message)
        return message
