"""The numbers of a statistical format, which says itself how they are written and in what unit."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from lustrum.resources.errors import InputError
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files import numbers
from lustrum.resources.reading.files.formats.dimensions import factorized
from lustrum.resources.reading.files.vocabulary import plain

_MULTIPLE = r"(?:[^\d(,]*[(,] ?)?(?:in |en |i |x ?)?(?:{})(?![\w=])(?![ .,]?\d).*"
_MULTIPLES = {
    1e6: re.compile(_MULTIPLE.format(r"millions?|millionen|mio(_\w+)?|1[ .,]?000[ .,]?000")),
    1e3: re.compile(
        _MULTIPLE.format(
            r"thousands?|ths(_\w+)?|1[ .,]?000|'?000s?|milliers|miles|milhares|migliaia|tausend|tsd|duizend(tallen)?"
            r"|tusen(tals?)?|tusinde?|tuhatta"
        )
    ),
}
_RATE = re.compile(r"\b(per|pr|pour|par|por|je|pro)\b|/")


def multiple_of(unit: str) -> float:
    """1,000 for 'thousand persons'; but 1 for 'per thousand'."""
    text = plain(unit)
    if _RATE.search(text):
        return 1.0
    return next((factor for factor, pattern in _MULTIPLES.items() if pattern.fullmatch(text)), 1.0)


def decimal_mark(source: Source, texts: Sequence[str]) -> str | None:
    """For a format that follows its language: from the settings, else from what the cells prove."""
    if source.decimal or source.thousands in (".", ","):
        return source.decimal or ("," if source.thousands == "." else ".")
    proved = numbers.decimal_marks(texts)
    return proved.pop() if len(proved) == 1 else None


def figures_of(cells: pd.Series, decimal: str | None, name: str, tidy: Callable[[str], str] = str) -> pd.Series:
    """Floats, and NaN where missing. Any other text stays, for the reader to refuse if its row is wanted."""
    positions, texts = factorized(cells)
    values: list[object] = []
    for position, text in enumerate(map(tidy, texts)):
        try:
            values.append(np.nan if numbers.is_suppressed(text) else numbers.parse_number(text, decimal))
        except ValueError:
            if numbers.is_number(text):
                raise InputError(
                    f"{name}, row {cells.index[int(np.argmax(positions == position))]}: a number's decimal mark is "
                    'in doubt, or not the format\'s. Set decimal = "," or decimal = ".", or download the file again.'
                ) from None
            values.append(text)
    return pd.Series(pd.Series(values, dtype=object).infer_objects().to_numpy()[positions], index=cells.index)
