"""What the columns of a wide table stand for: years, sexes, ages or areas, on one row of labels or on several."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from lustrum.resources.errors import Findings
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files import labels
from lustrum.resources.reading.files.formats.grid import Grid, column_letters
from lustrum.resources.reading.files.numbers import is_number
from lustrum.resources.reading.files.vocabulary import any_of, plain, words

ACROSS = ("year", "sex", "age", "area")
ALL = "total"
_DATED = re.compile(
    r"(?<!\d)(\d\d?[./]\d\d?[./]|\d\d-\d\d-|\d\d?(?:er|st|th|\.)? ?(?:jan|ju[nli]|de[cz])\w*\.? )?"
    r"(1[5-9]\d\d|2[0-2]\d\d)(?(1)|(?:[-./]\d\d[-./]\d\d|\.0|-?[qk][1-4]|m\d\d)?)(?!\d)"
)
_SERIES = 4
"""A word that the vocabulary lacks is one for years if it stands beside this many ages."""

Meaning = dict[str, str]


def holds_figures(cells: list[str]) -> bool:
    """Mostly numbers, but not a run of ages or of years."""
    filled = [cell for cell in cells if cell]
    figures = [cell for cell in filled if is_number(cell)]
    whole = [int(cell) for cell in figures if cell.isdecimal()]
    labelled = len(whole) == len(figures) and (
        all(1500 <= number < 2300 for number in whole) or (max(whole) <= 130 and whole == sorted(set(whole)))
    )
    return 2 * len(figures) > len(filled) and not labelled


@dataclass
class Across:
    """Reads the header, and the rows of labels just above and below it, column by column."""

    grid: Grid
    index: int
    taken: Collection[int]
    lacking: Collection[str]
    """Which of ACROSS the table needs, and has no column for."""
    source: Source
    findings: Findings = field(default_factory=Findings)

    def __post_init__(self) -> None:
        width = max(map(len, self.grid.head))
        self._head = [row + [""] * (width - len(row)) for row in self.grid.head]
        self._free = [position for position in range(width) if position not in self.taken]
        self._mapped = {name: {plain(old): new for old, new in own.items()} for name, own in self.source.values.items()}
        self._first = self.last = self.index

    def meanings(self) -> dict[int, Meaning]:
        """For each column of values. A total has ALL for the sex or the age that it sums over."""
        while self._first > 0 and self._holds_labels(self._first - 1):
            self._first -= 1
        while self.last + 1 < len(self._head) and self._holds_labels(self.last + 1):
            self.last += 1
        found: dict[int, Meaning] = {position: {} for position in self._free}
        for row in range(self._first, self.last + 1):
            for position, meaning in self._of_row(row).items():
                found[position] |= meaning
        if "area" in self.lacking:
            for position, area in self._areas(any(found.values())).items():
                found[position]["area"] = area
        found = self._with_totals(self._without_shares({p: meaning for p, meaning in found.items() if meaning}))
        self._refuse_repeats(found)
        return found

    def _labels(self, row: int) -> list[str]:
        """Nothing, if the row has cells of its own under the named columns."""
        cells, header = self._head[row], self._head[self.index]
        if any(cells[position] not in ("", header[position]) for position in self.taken if position >= 0):
            return []
        return [cells[p] for p in self._free if cells[p] and (row == self.index or cells[p] != header[p])]

    def _holds_labels(self, row: int) -> bool:
        cells = self._labels(row)
        known = sum(self._meaning(cell) is not None for cell in cells)
        return len(self.lacking) > 1 and 2 * known > len(cells) and not holds_figures(cells[1:] and cells[:40])

    def _of_row(self, row: int) -> dict[int, Meaning]:
        cells = self._head[row]
        initials = labels.sex_initials(word for p in self._free for word in re.findall("[a-z]+", plain(cells[p])))
        meanings = {position: self._meaning(cells[position], initials) for position in self._free}
        strange = {p: labels.strange_words(own["age"]) for p, own in meanings.items() if own and "age" in own}
        often = Counter(word for found in strange.values() for word in found)
        for position, found in strange.items():
            if any(often[word] < _SERIES for word in found) and not labels.is_unknown(cells[position]):
                meanings[position] = None
        if any(own and "age" in own for own in meanings.values()):
            self._refuse_lost_ages(row, [position for position, own in meanings.items() if own is None])

        carried: Meaning | None = None
        found_in_row = {}
        for position in self._free:
            # An upper label stands over all the columns up to the next one.
            carried = meanings[position] if cells[position] or row == self.last else carried
            found_in_row[position] = carried or {}
        return found_in_row

    def _refuse_lost_ages(self, row: int, positions: list[int]) -> None:
        for cell in (self._head[row][position] for position in positions):
            text = plain(cell)
            place = f"{self.grid.name}, row {self.grid.first_row + row}: the header '{cell}'"
            if labels.looks_like_date(cell) and not re.search(r"0?1\D0?1", cell):
                self.findings.problems.append(
                    f"{place} looks like an age band that a spreadsheet turned into a date. Format the row as text "
                    "and type the bands again."
                )
            elif re.match(r"\D{0,12}(?<![a-z])\d{1,3}(?!\d)", text) and not re.search(any_of("share"), text):
                self.findings.problems.append(
                    f"{place} stands among ages, but is not one. Map it, as in "
                    f'values = {{ age = {{ "{cell}" = "85+" }} }}, or leave it out with \'range\'.'
                )

    def _meaning(self, cell: str, initials: Meaning | None = None) -> Meaning | None:
        """The year, sex and age in a label such as '2019', 'Hommes' or 'F_0-4'."""
        text, meaning = plain(labels.without_footnote(cell)), {}
        for name in self.lacking:
            if name != "area" and text in self._mapped.get(name, {}):
                return {name: self._mapped[name][text]}
        # Statistics Finland puts the day in the name of the measure, as in 'Miehet 2019 Väestö 31.12.'.
        text = re.sub(r"(?<!\d)(\d{4}) vaesto (31\.12\.)$", r"\2\1", text)
        if "year" in self.lacking and (dated := _DATED.search(text)):
            meaning["year"], text = dated[0], text.replace(dated[0], " ")
            text = re.sub(rf"^(x|y|pop|persons|year|{any_of('persons', 'year')})[ _.]*$", "", text.strip())
        sexes = (initials or {}) | self._mapped.get("sex", {})
        if "sex" in self.lacking and not labels.is_total(text):
            word = next((w for w in re.finditer(r"[^\W\d_]+", text) if w[0] in sexes or w[0] in labels.SEX_WORDS), None)
            if word:
                meaning["sex"], text = sexes.get(word[0], word[0]), text[: word.start()] + " " + text[word.end() :]
        text = text.strip(" _,:;/().").removeprefix("- ").strip(" _")
        text = text.lstrip("-") if meaning else text
        whole = re.match(rf"({any_of('total', 'all')})[\W_]*", text)
        if whole and "sex" in self.lacking and re.search(r"\d", text):
            meaning[ALL], text = text, text[whole.end() :]
        if labels.is_total(text) or text in words("both"):
            return meaning | {ALL: text}
        if not text:
            return meaning or None
        age = self._mapped.get("age", {}).get(text, text)
        if labels.is_unknown(age) and "age" not in self.lacking and "sex" in self.lacking:
            return meaning | {"sex": age}
        is_age = labels.attempt(labels.parse_age, age) is not None
        return meaning | {"age": age} if is_age and "age" in self.lacking else None

    def _areas(self, stacked: bool) -> dict[int, str]:
        """From the row of labels that are nothing else: above those that are, or else the header itself."""
        below = self._head[self.last + 1 : self.last + 21]
        if not all(sum(is_number(row[p]) or not row[p] for row in below) * 2 > len(below) for p in self._free):
            return {}
        rows = [] if stacked else [self.index]
        while len(rows) < 2 and (above := min([self._first, *rows]) - 1) >= 0 and len(set(self._labels(above))) > 1:
            rows.append(above)
        if not rows or (not stacked and len(self._labels(self.index)) < 3):
            return {}
        # Codes, where a row of them stands beside the names.
        row = max(rows, key=lambda row: sum(bool(re.search(r"\d", cell)) for cell in self._labels(row)))
        areas: dict[int, str] = {}
        carried = ""
        for position in self._free:
            carried = self._head[row][position] or (carried if stacked else "")
            areas |= {position: carried} if carried else {}
        return areas

    def _without_shares(self, found: dict[int, Meaning]) -> dict[int, Meaning]:
        """Leave out a block under a title such as 'Per cent', if another block has the same columns."""
        if len({frozenset(meaning.items()) for meaning in found.values()}) == len(found):
            return found
        shares: dict[int, str] = {}
        for row in self._head[max(self._first - 2, 0) : min(self.last + 2, len(self._head))]:
            title = ""
            for position in self._free:
                title = row[position] or title
                if position in found and re.search(any_of("share"), plain(title)):
                    shares[position] = title
        if not 0 < len(shares) < len(found):
            return found
        self.findings.note("columns_of_shares", file=self.grid.name, columns=map(repr, dict.fromkeys(shares.values())))
        return {position: meaning for position, meaning in found.items() if position not in shares}

    def _with_totals(self, found: dict[int, Meaning]) -> dict[int, Meaning]:
        """A column that names less than the others, as "Men" does beside "Men 0-4", is a total."""
        named = {position: {k: v for k, v in meaning.items() if k != ALL} for position, meaning in found.items()}
        fullest = max(named.values(), key=len, default={})
        counted = {position: own for position, own in named.items() if own and len(own) == len(fullest)}
        totals: dict[int, Meaning] = {}
        for position, own in named.items():
            filled = dict.fromkeys(fullest.keys() & {"sex", "age"}, ALL) | own
            if position not in counted and filled.keys() == fullest.keys() and filled not in totals.values():
                totals[position] = filled
        return counted and counted | totals

    def _refuse_repeats(self, found: dict[int, Meaning]) -> None:
        seen: dict[frozenset[tuple[str, str]], int] = {}
        for position, meaning in found.items():
            first = seen.setdefault(frozenset(meaning.items()), position)
            written = [[row[p] for row in self._head[self._first : self.last + 1]] for p in (first, position)]
            if first != position and (written[0][-1] == written[1][-1] or not self.source.values):
                self.findings.problems.append(
                    f"{self.grid.name}: the columns {column_letters(first)} and {column_letters(position)} both stand "
                    f"for {', '.join(f'{k} {v}' for k, v in meaning.items())}. Choose one block with 'range'."
                )
                return
