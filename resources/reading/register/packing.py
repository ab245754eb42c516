"""A register's person in one whole number, the cell: unit, sex and situation.

DuckDB joins and groups on it several times faster than on three columns.
"""

import numpy as np
from numpy.typing import ArrayLike

from lustrum.engine.states import REGISTER_SCHEME, SEXES, Integers

SITUATIONS = len(REGISTER_SCHEME.situations)
PER_UNIT = len(SEXES) * SITUATIONS


def pack(unit: Integers, sex: ArrayLike, situation: Integers) -> Integers:
    return np.asarray((unit * PER_UNIT + np.multiply(sex, SITUATIONS) + situation).astype(np.int32))


def unpack(cells: Integers) -> tuple[Integers, Integers, Integers]:
    return cells // PER_UNIT, cells // SITUATIONS % len(SEXES), cells % SITUATIONS
