"""Who moves into a new dwelling, where a project has no figures of its own. These are invented."""

BANDS = ((0, 4), (5, 11), (12, 17), (18, 24), (25, 34), (35, 49), (50, 64), (65, 84))
RESIDENTS = {
    "studio": (0, 0, 0, 0.35, 0.40, 0.15, 0.10, 0.10),
    "flat": (0.14, 0.10, 0.06, 0.20, 0.55, 0.35, 0.25, 0.25),
    "house": (0.42, 0.50, 0.25, 0.10, 0.65, 0.90, 0.22, 0.06),
}
"""Persons of both sexes in one dwelling, by band."""
