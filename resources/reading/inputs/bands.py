"""Age bands that the project file names: for its results, and in its scenarios."""

from collections.abc import Mapping

from lustrum.engine.ages import GROUP, OPEN, AgeGrid
from lustrum.engine.reconstruction.splitting import Span
from lustrum.resources.errors import InputError
from lustrum.resources.reading.files.labels import BARE, parse_age

DEFAULT_BANDS: dict[str, Span] = {"school_age": (5, 19), "working_age": (20, 64), "aged_80_plus": (80, OPEN)}


def parse_band(text: str, grid: AgeGrid, where: str) -> Span:
    """Both ends are within the band. A lone number is one place of the grid."""
    try:
        low, high = parse_age(text, to_the_letter=grid.step == 1)
    except ValueError:
        low = high = -1
    if low < 0:
        raise InputError(f"{where}: '{text}' is no band of ages. Write, say, '6-11', '18' or '65+'.")
    high = low + grid.step - 1 if high == BARE else high
    if grid.step == GROUP and not grid.fits(low, high):
        raise InputError(
            f"{where}: the ages '{text}' are not whole five-year groups up to 85+. Write, say, '20-34' or '65+'; "
            "or set step = 1."
        )
    if not grid.fits(low, high):
        raise InputError(
            f"{where}: the ages '{text}' reach into the open group, {grid.open_age}+. End the band below it, or "
            f"leave it open, as in '{min(low, grid.open_age)}+'."
        )
    return low, high


def read_bands(given: Mapping[str, str], grid: AgeGrid) -> dict[str, Span]:
    return {name: parse_band(text, grid, f"[bands] {name}") for name, text in given.items()} or DEFAULT_BANDS
