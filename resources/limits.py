"""Sizes above what users bring. Each is refused quickly and by name."""

AREAS = 100_000
ROWS = 200_000_000
"""In one table, such as a register's snapshot, over all its parts."""
HORIZON_YEARS = 100
SCENARIOS = 100
NESTING = 50
"""Of the lists and tables of a project or a JSON table, one inside another."""
ARCHIVE_RATIO = 200
ARCHIVE_BYTES = 10**9
PROTECTION = 10
"""The largest number that counts may have been rounded to, or removed below."""
