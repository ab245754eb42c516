"""Sex, age, years and totals, in the words of `vocabulary.toml`.

Each parser takes a cell's text, and raises ValueError with the cause and the mend.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from lustrum.engine.ages import OPEN
from lustrum.resources.reading.files.vocabulary import any_of, words
from lustrum.resources.reading.files.vocabulary import header_key as header_key
from lustrum.resources.reading.files.vocabulary import plain as plain

T = TypeVar("T")
TOTAL = -1
"""Stands for both sexes, or all ages."""
BARE = -2
"""The upper end of a plain number, which may be a single age or a group's lower bound."""
UNKNOWN = -3
"""A sex or an age that was not stated."""
EITHER = 2000
"""Added to the upper end of a label such as 5-10, which may stop at 9 or at 10. The table's other bands tell."""

SEX_WORDS = dict.fromkeys(words("male"), 0) | dict.fromkeys(words("female"), 1)

_PLAINLY_TOTAL = re.compile(rf"{any_of('total')}(\W.*)?|.* {any_of('total')}")
_ALL = re.compile(rf"{any_of('all')}( {any_of('of_all')}.*)?|[mh] ?[+/&] ?[fvwmk]")
_UNKNOWN = re.compile(rf"(.*\W)?{any_of('unknown')}(\W.*)?")
_MONTH = r"jan|fe[bv]|ma[aeiyr]|mrz|mrt|a[pv]r|ju[inl]|a[ou][ug]|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|\d+[-/. ]+({_MONTH}).*|({_MONTH})[a-z.]*[-/. ]+\d+|[34]\d{{4}}")
_YEAR = re.compile(r"(?<!\d)(1[5-9]\d\d|2[0-2]\d\d)(?!\d)")
_AGE_WORDS = any_of("years", "from", "to", "under", "above", "at_least", "and_over")


def attempt(parse: Callable[[str], T], text: str) -> T | None:
    """What the parser makes of the text, or None if it refuses it."""
    try:
        return parse(text)
    except ValueError:
        return None


def without_footnote(text: str) -> str:
    return re.sub(r"[¹²³⁴-⁹⁰*†]+\)?$| \(?\d\)$", "", text)


def is_total(text: str) -> bool:
    return is_plainly_total(text) or bool(_ALL.fullmatch(plain(text)))


def is_plainly_total(text: str) -> bool:
    """Whether a label says "total", but not by a word such as Alle or Tous, which also names a place."""
    return bool(_PLAINLY_TOTAL.fullmatch(plain(text)))


def is_unknown(text: str) -> bool:
    return bool(_UNKNOWN.fullmatch(plain(text)))


def looks_like_date(text: str) -> bool:
    return bool(_DATE.fullmatch(plain(text))) and not re.search(any_of("and_over", "years"), plain(text))


def parse_sex(text: str) -> int:
    word = re.sub(r"\.0+$|\.$", "", plain(without_footnote(text)))
    if word in SEX_WORDS:
        return SEX_WORDS[word]
    if is_total(word) or word in words("both"):
        return TOTAL
    if is_unknown(word):
        return UNKNOWN
    # A code and its label, as in "1 Men".
    coded = re.fullmatch(r"\w\W+(\w{2,})", word)
    if coded and coded[1] in SEX_WORDS:
        return SEX_WORDS[coded[1]]
    raise ValueError('is not a sex. Write M or F, or map it with values = { sex = { "x" = "M" } }')


def sex_initials(texts: Iterable[str]) -> dict[str, str]:
    """M or F for each of two initials that only their pairing explains, as Spanish H and M."""
    found = {plain(text) for text in texts}
    for pair in map(str.split, words("letters")):
        if set(pair) <= found and [SEX_WORDS.get(letter) for letter in pair] != [0, 1]:
            return dict(zip(pair, "MF", strict=True))
    return {}


def parse_age(text: str, to_the_letter: bool = False) -> tuple[int, int]:
    """The first and last age that a label covers. Tables write 5-10 for 5 to 9, unless taken `to_the_letter`."""
    low, high = parse_table_age(text)
    return (low, high) if high < EITHER else (low, high - EITHER + to_the_letter)


def parse_table_age(text: str) -> tuple[int, int]:
    """The first and last age in a label, whatever its word for years. The last may be BARE, or carry EITHER."""
    label = plain(without_footnote(text).replace("≥", ">=").replace("≤", "<=")).replace("_", " ")
    if is_total(text) and not re.search(r"\d", label):
        return TOTAL, TOTAL
    if is_unknown(text):
        return UNKNOWN, UNKNOWN
    if looks_like_date(text):
        raise ValueError(
            "looks like an age band that a spreadsheet turned into a date. Format the column as text and "
            "type the bands again, or map them with 'values'"
        )
    if label in ("open", "y open"):
        return 100, OPEN
    span = _age_span(re.split(r"(\d+)", re.sub(r"(?<=\d)[.,]0+$|'", "", label)))
    if span is None or span[0] > 130 or 0 <= span[1] < span[0] or 130 < span[1] < OPEN or _says("shorter", label):
        raise ValueError("is not an age. Write 37, 35-39 or 85+, or leave its rows out with 'exclude'")
    return span


def strange_words(age: str) -> tuple[str, ...]:
    """Those in a label of age that the vocabulary lacks."""
    return tuple(re.findall(r"[^\W\d_]+", re.sub(_AGE_WORDS, " ", plain(age).replace("_", " "))))


def _says(meaning: str, text: str) -> bool:
    return bool(re.search(any_of(meaning), text))


def _age_span(parts: list[str]) -> tuple[int, int] | None:
    """From the text around the label's numbers, and those numbers."""
    if len(parts) == 3:
        return _around_one(parts[0].strip(), int(parts[1]), parts[2].strip())
    if len(parts) != 5:
        return None
    before, low, between, high, after = parts
    joint = re.sub(any_of("years"), "", between).strip()
    if "<" in joint or _says("under", joint) or (before.strip() == "[" and after.strip() in (")", "[")):
        return int(low), int(high) - 1
    if not re.fullmatch(rf"-*|\.\.|[,;]|-? ?{any_of('to')}", joint) or (joint in (",", ";") and "[" not in before):
        return None
    doubtful = int(low) % 5 == 0 and int(high) % 5 == 0 and 130 >= int(high) > int(low)
    return int(low), int(high) + (EITHER - 1) * doubtful


def _around_one(before: str, age: int, after: str) -> tuple[int, int] | None:
    if "<=" in before or before.endswith(" le") or before == "le" or _says("and_under", after):
        return 0, age
    if "<" in before or _says("under", before):
        return (0, age - 1) if age else None
    if ">=" in before or _says("at_least", before):
        return age, OPEN
    if ">" in before or _says("above", before):
        return age + (age % 5 == 4), OPEN
    if "+" in before + after or after in ("-", "->") or _says("and_over", after):
        return age, OPEN
    if before == "-":
        return (0, age) if age % 5 == 4 else None
    return None if re.search(r"[^\w\s:.()-]", before + after) else (age, BARE)


def parse_year(text: str) -> int:
    """A year, or the year of a date in any order of its parts."""
    if found := re.fullmatch(r"(\d{4})([.,]0+)?|([12])[ .,'\u00a0\u202f](\d{3})([.,]0+)?", text):
        text = found[1] or found[3] + found[4]
    if re.fullmatch(r"\d{8}", text):
        text = text[:4] if int(text[4:6]) <= 12 else text[4:]
    years = _YEAR.findall(re.sub(r"[T ]\d\d?:\d\d.*", "", text))
    if len(years) != 1:
        raise ValueError("is not a year, or a date with a year of four digits. Write it in full")
    return int(years[0])


def one_of(choices: Mapping[str, str], what: str) -> Callable[[str], str]:
    """A parser for a closed list. `choices` gives, for each value, its other spellings with spaces between."""
    spellings = {word: value for value, others in choices.items() for word in [value, *others.split()]}

    def parse(text: str) -> str:
        if (key := header_key(text)) in spellings:
            return spellings[key]
        raise ValueError(f"is not {what}. Write one of {', '.join(choices)}, or map it with 'values'")

    return parse
