"""A warning or a note in French. What no pattern fits stays as it is."""

import re
from functools import cache

from lustrum.engine.calendar import Day
from lustrum.resources.outputs.notices.patterns import SERIES, Series, recognise
from lustrum.resources.outputs.words import read_words

_UNBREAKABLE = "\N{NO-BREAK SPACE}"
_DIGITS = str.maketrans({",": "\N{NARROW NO-BREAK SPACE}", ".": ",", "%": f"{_UNBREAKABLE}%"})


def in_french(text: str, kind: str = "message") -> str:
    if kind in SERIES:
        return _series(text, SERIES[kind])
    if kind in ("number", "figure"):
        return text.translate(_DIGITS)
    if phrase := recognise(text, "withheld") or recognise(text, kind):
        return _spaced(phrase.pattern.french).format_map(phrase.rewritten(in_french))
    return _day(text) if kind == "day" else text


def _series(text: str, series: Series) -> str:
    items, more = series.split(text)
    rest = f" et {in_french(f'{more:,}', 'number')} autre{'s' if more > 1 else ''}" if more else ""
    separator = series.separator.replace(";", f"{_UNBREAKABLE};")
    return separator.join(in_french(item, series.kind) for item in items) + rest


def _spaced(french: str) -> str:
    return re.sub(" (?=[:;?%»])|(?<=«) ", _UNBREAKABLE, french)


def _day(text: str) -> str:
    number, _, month = text.partition(" ")
    return f"{'1er' if number == '1' else number} {_months().get(month, month)}"


@cache
def _months() -> dict[str, str]:
    english, french = (read_words(language, 5, Day())["months"].split() for language in ("en", "fr"))
    return dict(zip(english, french, strict=True))
