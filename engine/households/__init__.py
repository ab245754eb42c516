"""Households from persons, and the dwellings that they need."""
