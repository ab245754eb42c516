"""The date of a table that has none in its cells: from its sheet's name, its titles or its file's name."""

import re

from lustrum.resources.errors import Notice
from lustrum.resources.reading.files.dates import UNSAID, parse_date
from lustrum.resources.reading.files.labels import attempt
from lustrum.resources.reading.files.vocabulary import plain
from lustrum.resources.reading.inspection.roles import YEAR
from lustrum.resources.reading.inspection.sheets import Sheet

_Y = r"(?:1[89]|20)\d\d"
_DATES = re.compile(
    rf"(?<!\d)(?:{_Y}[-_./]\d\d[-_./]\d\d|{_Y}[01]\d[0-3]\d|\d\d?[-_./]\d\d?[-_./]{_Y}|"
    rf"\d\d?(?:er|st|th|\.)?[ _](?:de )?[^\W\d_]{{3,}}\.?[ _](?:de )?{_Y}|[^\W\d_]{{3,}} \d\d?,? {_Y}|"
    rf"{_Y}-?[qk][1-4]|mid-{_Y})(?!\d)"
)
_STAMP = re.compile(r"©|copyright|updat|creat|extract|publi|releas|download|generat|erstellt|\bstand:|mise a jour")
_YEARS_END = re.compile(r"(?<![\d.])31(?:[./]12(?!\d)|(?:st|\.)? (?:de )?d[ei][czs])")


def speaks_of_years_end(sheet: Sheet) -> bool:
    """Whether a title names 31 December, as in 'Population 31.12. by area and year'."""
    return any(_YEARS_END.search(title) and not _STAMP.search(title) for title in map(plain, sheet.titles))


def date_of(sheet: Sheet) -> tuple[str, Notice] | None:
    """The date as the reader takes it, and where it stands. A year alone gives way to a day in the same year."""
    titles = " | ".join(title for title in sheet.titles if not _STAMP.search(plain(title)))
    headers = " | ".join(column.header for column in sheet.columns if column.mentions("persons"))
    places = [
        (Notice("its_sheets_name"), sheet.sheet or ""),
        (Notice("its_header"), headers),
        (Notice("its_title"), titles),
        (Notice("its_name"), sheet.path.name),
    ]
    found = [(date, place) for place, text in places if (date := _only_date(text))]
    if not found:
        folder = sheet.path.absolute().parent.name
        return (folder, Notice("its_folders_name")) if YEAR.fullmatch(folder) else None
    first = found[0]
    return next((other for other in found if first[0] in other[0] and len(other[0]) > len(first[0])), first)


def _only_date(text: str) -> str | None:
    text = plain(text)
    days = {}
    for written in _DATES.findall(text):
        written = re.sub(r"^mid-(.*)", r"\1-06-30", written).replace("_", "-")
        date = attempt(parse_date, written)
        if date and date[1] != UNSAID:
            days[date] = written
    dates = set(days.values()) or set(YEAR.findall(text))
    return dates.pop() if len(dates) == 1 else None
