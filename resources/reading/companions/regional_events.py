"""One year's births, deaths and moves by region, for the stable population."""

import pandas as pd

from lustrum.engine.ages import GROUP
from lustrum.engine.stable.multiregional import Multiregional, multiregional
from lustrum.engine.states import Array
from lustrum.resources.errors import Findings, InputError, blaming, listed
from lustrum.resources.project.companion_keys import Stable
from lustrum.resources.project.sources import file_names
from lustrum.resources.reading.files.forms import AGE, COUNT, TEXT, Form
from lustrum.resources.reading.files.tables import place, read_table, without_repeats
from lustrum.resources.store.cubes import to_array, to_arrays

EVENTS = ("persons", "births", "deaths")
_REGIONS = Form({"region": TEXT, "age": AGE, **dict.fromkeys(EVENTS, COUNT)})
_MOVES = Form({"origin": TEXT, "destination": TEXT, "age": AGE, "movers": COUNT}, value="movers")


def read_regional_events(section: Stable, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables, in five-year groups up to the open one of `regions`."""
    events = without_repeats(read_table(section.regions, _REGIONS, findings), ["region", "age"], findings)
    moves = pd.DataFrame(columns=["origin", "destination", "age", "movers"])
    if section.moves:
        moves = without_repeats(read_table(section.moves, _MOVES, findings), ["origin", "destination", "age"], findings)
    for end in ("origin", "destination"):
        if (unknown := ~moves[end].isin(events["region"])).any():
            findings.problems.append(
                f"{place(moves[unknown])}: unknown region '{moves[end][unknown].iloc[0]}'. "
                f"{file_names(section.regions)} has {listed(events['region'].unique())}."
            )
    top = int(events["age"].max()) // GROUP * GROUP
    events, moves = (
        rows.assign(age=(rows["age"].astype(int) // GROUP * GROUP).clip(upper=top)) for rows in (events, moves)
    )
    for region, ages in events.groupby("region", observed=True)["age"]:
        if lacking := sorted(set(range(0, max(top, 50) + 1, GROUP)) - set(ages)):
            raise InputError(
                f"{file_names(section.regions)}: {region} lacks the age group {listed(lacking)}. Add its row."
            )
    return events.groupby(["region", "age"], observed=True, as_index=False)[list(EVENTS)].sum(), moves


def regional_model(events: pd.DataFrame, moves: pd.DataFrame) -> tuple[Multiregional, Array, list[str], list[int]]:
    """The model, today's persons, and the labels of its regions and ages."""
    names, ages = sorted(set(events["region"])), sorted(set(events["age"]))
    persons, births, deaths = to_arrays(events, {"age": ages, "region": names}, EVENTS)
    movers = to_array(moves, {"age": ages, "destination": names, "origin": names}, "movers")
    with blaming("[stable]"):
        return multiregional(persons, births, deaths, movers, names), persons, names, ages
