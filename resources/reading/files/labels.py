"""Sex, age, years and totals, as written in English, French, Dutch and German and by Eurostat.

Each parser takes a cell's text, and raises ValueError with the cause and the mend.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping

from lustrum.engine.ages import OPEN

TOTAL = -1
"""Stands for both sexes, or all ages."""
BARE = -2
"""The upper end of a plain number, which may be a single age or a group's lower bound."""
EITHER = 2000
"""Added to the upper end of a label such as 5-10, which may stop at 9 or at 10. The table's other bands tell."""

_MALE = "m male males man men boys h homme hommes masculin garcons mannen mannelijk manner maenner mann "
_FEMALE = "f female females woman women girls femme femmes feminin filles v vrouw vrouwen vrouwelijk w frau "
SEX_WORDS = dict.fromkeys((_MALE + "mannlich maennlich").split(), 0)
SEX_WORDS |= dict.fromkeys((_FEMALE + "frauen weiblich").split(), 1)

_TOTALS = re.compile(
    r"_?t|tot|all|both|tous|toutes|alle|beide|summe|som|sum|m ?[+/&] ?[fvw]|h ?[+/&] ?f|"
    r"(grand |sub|sub-|sous-|sous |eind|zwischen)?(total|totals|totale|totaal|totaux|summe)\b.*|.* (total|totaal)|"
    r"(ensemble|insgesamt|gesamt|zusammen|samen)\b.*|(all|both|tous|toutes|alle|beide|les deux) "
    r"(les )?(ages?|sexes|leeftijden|geslachten|geschlechter|altersgruppen)\b.*|"
    r"(men and women|males and females|hommes et femmes|mannen en vrouwen|manner und frauen)"
)
_AGE_FILLER = re.compile(
    r"(?<![a-z])(ages?|aged|years?|yrs?|old|ans?|jaar|jarigen?|jahren?|jahr|jahrige|van|von|from|y)(?![a-z])"
)
_MONTH = r"jan|fe[bv]|ma[aeiyr]|mrz|mrt|a[pv]r|ju[inl]|a[ou][ug]|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|\d+[-/. ]+({_MONTH}).*|({_MONTH})[a-z.]*[-/. ]+\d+|[34]\d{{4}}")
_YEAR = re.compile(r"(?<!\d)(1[5-9]\d\d|2[0-2]\d\d)(?!\d)")


def plain(text: str) -> str:
    """Lower case, with no accents, one kind of dash and single spaces."""
    decomposed = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text.casefold()))
    return " ".join("".join(c for c in decomposed if unicodedata.category(c) not in ("Mn", "Cf")).split())


def header_key(text: str) -> str:
    return re.sub(r"[ _-]+", "_", plain(text))


def is_total(text: str) -> bool:
    return bool(_TOTALS.fullmatch(plain(text)))


def looks_like_date(text: str) -> bool:
    return bool(_DATE.fullmatch(plain(text)))


def parse_sex(text: str) -> int:
    word = re.sub(r"\.0+$|\.$", "", plain(text))
    if word in SEX_WORDS or word in ("1", "2"):
        return SEX_WORDS.get(word, int(word == "2"))
    if is_total(word):
        return TOTAL
    raise ValueError('is not a sex. Write M or F, or map it with values = { sex = { "x" = "M" } }')


def parse_age(text: str, to_the_letter: bool = False) -> tuple[int, int]:
    """The first and last age that a label covers. Tables write 5-10 for 5 to 9, unless taken `to_the_letter`."""
    if is_total(text):
        return TOTAL, TOTAL
    if looks_like_date(text):
        raise ValueError(
            "looks like an age band that a spreadsheet turned into a date. Format the column as text and "
            "type the bands again, or map them with 'values'"
        )
    words = plain(text).replace("_", " ").replace("≥", ">=").replace("≤", "<=")
    words = re.sub(r"^de |[.,]0+$|'", "", " ".join(_AGE_FILLER.sub(" ", words).split()))
    if words == "open":
        return 100, OPEN
    numbers = [int(number) for number in re.findall(r"\d+", words)]
    span = None if "#" in words else _age_span(re.sub(r"\d+", "#", words).replace(" ", ""), numbers)
    if to_the_letter and re.fullmatch(r"\d+ ?- ?\d+", words):
        span = numbers[0], numbers[1]
    if span is None or span[0] > 130 or 0 <= span[1] < span[0]:
        raise ValueError("is not an age. Write 37, 35-39 or 85+, or leave its rows out with 'exclude'")
    return span


def parse_table_age(text: str) -> tuple[int, int]:
    low, high = parse_age(text)
    written = [int(number) for number in re.findall(r"\d+", text)]
    inclusive = written == [low, high + 1] and not re.search(r"under|unter|moins|minder|<|[)\[]", plain(text))
    return low, high + EITHER * inclusive


def _age_span(shape: str, numbers: list[int]) -> tuple[int, int] | None:
    if shape == "#":
        return numbers[0], BARE
    if re.fullmatch(r"(>=|ge|ab|vanaf)#|#(\+|-|p|plus|(and|or|et|ou|en|of|und|oder|&|u\.)[a-z+]+)", shape):
        return numbers[0], OPEN
    if re.fullmatch(r"(>|gt|over|plusde|ouderdan|uber)#", shape):
        return numbers[0] + (numbers[0] % 5 == 4), OPEN
    if re.fullmatch(r"(<|lt|under|lessthan|moinsde|moinsd|minderdan|jongerdan|unter)#", shape) and numbers[0]:
        return 0, numbers[0] - 1
    if re.fullmatch(r"(<=|le)#", shape):
        return 0, numbers[0]
    if re.fullmatch(r"#(bisunter|-unter|tounder|amoinsde|totminderdan|-<)#|\[#[-,;]#[)\[]", shape):
        return numbers[0], numbers[1] - 1
    if re.fullmatch(r"\[?#(-|t|to|a|tot|t/m|totenmet|bis|\.\.|)#\]?", shape) and len(numbers) == 2:
        low, high = numbers
        return low, high - (low % 5 == 0 and high % 5 == 0 and high > low)
    return None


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


def one_of(words: Mapping[str, str], what: str) -> Callable[[str], str]:
    """A parser for a closed list. `words` gives, for each value, its other spellings with spaces between."""
    spellings = {word: value for value, others in words.items() for word in [value, *others.split()]}

    def parse(text: str) -> str:
        if (key := header_key(text)) in spellings:
            return spellings[key]
        raise ValueError(f"is not {what}. Write one of {', '.join(words)}, or map it with 'values'")

    return parse
