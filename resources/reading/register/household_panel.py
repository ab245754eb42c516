"""A register's households, followed from one snapshot to the next through their members.

Household numbers need not last. A household goes on as the later one that holds most of its members, if it
is also the one that gave that household the most. Otherwise it dissolves, and an unclaimed later one has formed.
Ties go to the household with the eldest of those members.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.resources.errors import InputError
from lustrum.resources.reading.register.copies import RegisterCopies
from lustrum.resources.reading.register.packing import PER_UNIT, SITUATIONS
from lustrum.resources.reading.register.pairing import with_common_ids


def household_moves(copies: RegisterCopies, years: Sequence[int]) -> pd.DataFrame:
    """The columns area, size_before, size_after and families."""
    snapshots = [copies.persons(year) for year in years]
    for persons in snapshots:
        if not persons.has_households:
            raise InputError(f"{persons.name}: has no column 'household_id', which [family_sizes] needs. Add it.")
    with copies.connect() as connection:
        first, second = (
            f"SELECT person_id, age, cell // {PER_UNIT} AS unit, household_id AS home FROM {table} "
            f"WHERE cell % {SITUATIONS} < {SITUATIONS - 1} AND household_id IS NOT NULL"
            for table in with_common_ids(connection, *snapshots)
        )
        rows = connection.execute(f"""
            WITH a AS NOT MATERIALIZED ({first}), b AS NOT MATERIALIZED ({second}),
            shared AS (
                SELECT a.unit AS unit_a, a.home AS home_a, b.unit AS unit_b, b.home AS home_b,
                    (count(*), max(a.age), min(hash(person_id::VARCHAR))) AS claim
                FROM a JOIN b USING (person_id) GROUP BY ALL
            ),
            heirs AS (
                FROM shared QUALIFY claim = max(claim) OVER (PARTITION BY unit_a, home_a)
                    AND claim = max(claim) OVER (PARTITION BY unit_b, home_b)
            ),
            before AS (SELECT unit AS unit_a, home AS home_a, count(*) AS size FROM a GROUP BY ALL),
            after AS (SELECT unit AS unit_b, home AS home_b, count(*) AS size FROM b GROUP BY ALL)
            SELECT coalesce(unit_b, unit_a) AS unit, coalesce(before.size, 0) AS size_before,
                coalesce(after.size, 0) AS size_after, count(*) AS families
            FROM before LEFT JOIN heirs USING (unit_a, home_a) FULL JOIN after USING (unit_b, home_b)
            GROUP BY ALL""").df()
    rows = rows.merge(copies.geography.links(copies.units), on="unit")
    rows = rows.assign(area=np.array(copies.geography.codes)[rows["area"]], families=rows["families"] * rows["share"])
    return rows.groupby(["area", "size_before", "size_after"], as_index=False)[["families"]].sum()
