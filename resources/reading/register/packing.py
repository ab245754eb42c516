"""A register's person in one whole number, the cell: unit, sex, age group and situation.

DuckDB joins and groups on it several times faster than on four columns.
"""

import numpy as np
from numpy.typing import ArrayLike

from lustrum.engine.states import AGES, REGISTER_SCHEME, SEXES, STEP, Integers

SITUATIONS = len(REGISTER_SCHEME.situations)
GROUPS = len(AGES) + 1
"""Age groups up to 90+, so that a person's group five years earlier is known too."""
PER_SEX = GROUPS * SITUATIONS
PER_UNIT = len(SEXES) * PER_SEX


def pack(unit: Integers, sex: ArrayLike, age: Integers, situation: Integers) -> Integers:
    group = np.minimum(age // STEP, GROUPS - 1)
    return np.asarray((unit * PER_UNIT + np.multiply(sex, PER_SEX) + group * SITUATIONS + situation).astype(np.int32))


def unpack(cells: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    return cells // PER_UNIT, cells // PER_SEX % len(SEXES), cells // SITUATIONS % GROUPS, cells % SITUATIONS
