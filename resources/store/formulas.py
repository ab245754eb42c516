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
            coalesce(sum(probability) FILTER (destination = 'm11') OVER state, 0) AS moving,
            coalesce(sum(probability) FILTER (destination = 'm12') OVER state, 0) AS emigrating,
            sum(probability) FILTER (destination NOT IN ('m10', 'm11', 'm12')) OVER state AS staying
        FROM {_base_probabilities} WINDOW state AS (PARTITION BY scenario, area, sex, age, origin)
    ), levered AS (
        SELECT *, coalesce(moves, 1) AS on_moves, coalesce(emigration, 1) AS on_emigration
        FROM {_mortality_levels} AS levels JOIN states USING (scenario, area, sex)
            LEFT JOIN {_exit_factors} AS levers USING (scenario, period, area, age)
    ), years AS (
        SELECT *, surviving ** (level * coalesce(mortality, 1)) AS survives,
            on_moves * moving + on_emigration * emigrating AS leaving,
            CASE WHEN surviving > 0 THEN least(1, leaving / surviving) ELSE 0 END AS leaves
        FROM levered
    ), outcomes AS (
        SELECT scenario, period, area, sex, age, origin, destination, CASE
            WHEN destination = 'm10' THEN 1 - survives
            WHEN destination IN ('m11', 'm12') AND leaving = 0 THEN 0
            WHEN destination = 'm11' THEN survives * leaves * on_moves * probability / leaving
            WHEN destination = 'm12' THEN survives * leaves * on_emigration * probability / leaving
            WHEN staying > 0 THEN survives * (1 - leaves) * probability / staying
            ELSE survives * (1 - leaves) END AS probability, model, length
        FROM years
    )
    FROM outcomes WHERE probability > 0"""

FORMULAS = {
    schema.PROJECTED_PROBABILITIES: Formula(
        (schema.BASE_PROBABILITIES, schema.MORTALITY_LEVELS, schema.EXIT_FACTORS), " ".join(_PROBABILITIES.split())
    )
}
