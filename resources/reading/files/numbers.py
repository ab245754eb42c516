"""Numbers with decimal commas, thousands marks, dashes for zero and suppressed cells."""

import re
from collections.abc import Iterable

_SPACES = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(\D|$))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    decimal: re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}([{mark}]\d{{3}})+|(?=[{decimal}]\d))([{decimal}]\d*)?")
    for decimal, mark in (".,", ",.")
}
_SCIENTIFIC = re.compile(r"[-+]?\d+([.,]\d+)?[eE][-+]?\d{1,2}")
_ZEROS = {"-", "–", "—"}
_SUPPRESSED = re.compile(r"|:( ?[a-z]+)?|\.+|…|x+|c|\*+|/|n\.?/?[ad]\.?|#n/a|nan|null|none|< ?\d+", re.IGNORECASE)


def _tidy(text: str) -> str:
    """Without spaces between thousands, or Eurostat's flags for provisional and estimated figures."""
    return _SPACES.sub("", re.sub(r"(?<=\d) [bdeiprsu]{1,3}$", "", text.replace("−", "-")))


def is_suppressed(text: str) -> bool:
    return bool(_SUPPRESSED.fullmatch(text))


def is_number(text: str) -> bool:
    text = _tidy(text)
    return bool(_SCIENTIFIC.fullmatch(text)) or any(form.fullmatch(text) for form in _WRITTEN.values())


def could_be_either(text: str) -> bool:
    """As 1.234, which may be over a thousand or just over one."""
    return bool(_EITHER.fullmatch(text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells prove: '1,5' and '1.234.567' prove a comma, '1.234' nothing."""
    proved = set()
    for text in texts:
        if "." in text or "," in text:
            fits = [mark for mark, form in _WRITTEN.items() if form.fullmatch(_tidy(text))]
            proved |= set(fits) if len(fits) == 1 else set()
    return proved


def parse_number(text: str, decimal: str | None, quoting: bool = True) -> float:
    """Without `quoting`, no error repeats the digits."""
    if text.isdecimal():
        return float(text)
    if text in _ZEROS:
        return 0.0
    text = _tidy(text)
    if _SCIENTIFIC.fullmatch(text):
        return float(text.replace(",", "."))
    if decimal is None and _EITHER.fullmatch(text):
        mark = text[-4]
        readings = f"{text.replace(mark, '')} or about {round(float(text.replace(',', '.')))}"
        doubt = f"could be {readings if quoting else 'read in two ways'}"
        raise ValueError(f'{doubt}. Set thousands = "{mark}" or decimal = "{mark}" for this file')
    for mark in decimal or ".,":
        if _WRITTEN[mark].fullmatch(text):
            return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    if is_number(text):
        raise ValueError(f"does not fit the file's decimal mark, '{decimal}'. Write all its numbers one way")
    raise ValueError("is not a number. Mend it, or leave its row out with 'exclude' or 'range'")
