"""The account of dwellings on each place's page. `page/homes.js` tells it."""

from typing import Any

import numpy as np

from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.places import Place
from lustrum.resources.outputs.report.atlas import places_of
from lustrum.resources.outputs.report.blocks import plain
from lustrum.resources.outputs.report.packing import pack_json
from lustrum.resources.outputs.whole_numbers import ACCOUNT, WholeNumbers


def homes(figures: Figures) -> dict[str, Any]:
    """A place's figures are [scenario][year from the jump-off], then by line of the account or by size."""
    ahead = {"year": [year for year in figures.years if year >= figures.jump_off]}
    whole, places, parts = WholeNumbers(figures), places_of(figures), {}
    if sizes := tuple(sorted(figures.stored("dwelling_account")["size"].drop_null().unique().to_pylist())):
        for name in ("households", "lacking", "spare"):
            parts[f"{name}BySize"] = figures.cube("dwelling_account", name, ahead, size=sizes)
    if figures.has("special_populations"):
        parts["special"] = np.nan_to_num(figures.cube("special_populations", "persons", ahead))

    def of_place(place: Place) -> str:
        sums = {name: place.exact(values) for name, values in parts.items()}
        sums["account"] = place.account(whole)[:, -len(ahead["year"]) :]
        return pack_json({name: plain(values) for name, values in sums.items()})

    counted = set(figures.frame("dwelling_stock")["area"]) if figures.has("dwelling_stock") else set()
    return {
        "lines": ACCOUNT,
        "counted": [all(figures.codes[area] in counted for area in place.positions) for place in places],
        "places": list(map(of_place, places)),
    }
