"""Carrying the observed rates into the future: `auto` and `ucl`."""
