"""Sizes above what users bring. Each is refused quickly and by name."""

AREAS = 100_000
PERSONS = 200_000_000
HORIZON_YEARS = 100
SCENARIOS = 100
ARCHIVE_RATIO = 200
ARCHIVE_BYTES = 10**9
