"""A scenario, from a fitted baseline and some changes. Start at `projection`."""
