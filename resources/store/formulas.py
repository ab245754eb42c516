"""Views that are computed from smaller tables, where their own rows would be too many to store."""

from dataclasses import dataclass

from lustrum.resources.store import schema


@dataclass(frozen=True)
class Formula:
    parts: tuple[schema.Table, ...]
    sql: str
    """With each part's name in braces."""


# This is `engine.rates.exits.scale_exits`. A test holds the two together.
_PROBABILITIES = """
    WITH states AS (
        SELECT *,
            greatest(1 - coalesce(sum(probability) FILTER (destination = 'm10') OVER state, 0), 0) AS surviving,
            coalesce(sum(probability) FILTER (destination IN ('m11', 'm12')) OVER state, 0) AS leaving,
            sum(probability) FILTER (destination NOT IN ('m10', 'm11', 'm12')) OVER state AS staying
        FROM {_base_probabilities} WINDOW state AS (PARTITION BY scenario, area, sex, age, origin)
    ), years AS (
        SELECT *, surviving ** mortality AS survives,
            CASE WHEN surviving > 0 THEN least(1, departures * leaving / surviving) ELSE 0 END AS leaves
        FROM {_exit_factors} JOIN states USING (scenario, area, age)
    ), outcomes AS (
        SELECT scenario, period, area, sex, age, origin, destination, CASE
            WHEN destination = 'm10' THEN 1 - survives
            WHEN destination IN ('m11', 'm12') THEN survives * leaves * probability / leaving
            WHEN staying > 0 THEN survives * (1 - leaves) * probability / staying
            ELSE survives * (1 - leaves) END AS probability, model, length
        FROM years
    )
    FROM outcomes WHERE probability > 0"""

FORMULAS = {
    schema.PROJECTED_PROBABILITIES: Formula(
        (schema.BASE_PROBABILITIES, schema.EXIT_FACTORS), " ".join(_PROBABILITIES.split())
    )
}
