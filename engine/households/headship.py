"""Who heads a household, by age: for counts that come with no shares, and for the age of a household."""

import numpy as np

from lustrum.engine.states import Array, Scheme, Situation, shares

ALL = "all"
HEADSHIP = np.array([0, 0, 0, 3, 27, 44, 50, 53, 55, 56, 57, 58, 59, 61, 64, 68, 70, 62]) / 100
"""An invented schedule by five-year group, in which a partner is half a head. Counts set its level."""
_WITH_CHILDREN = ("m3", "m4", "m5", "m6")


def headship_shares(types: tuple[str, ...], areas: int) -> tuple[Scheme, Array]:
    """A scheme of the heads of each type and everyone else, and its (area, sex, group, situation) shares."""
    scheme = Scheme((*(Situation("head", 1, name) for name in types), Situation("member")))
    by_age = np.column_stack([*[HEADSHIP / len(types)] * len(types), 1 - HEADSHIP])
    return scheme, np.broadcast_to(by_age, (areas, 2, *by_age.shape))


def by_age(groups: Array, scheme: Scheme, households: Array) -> Array:
    """(area, group): each type's households, spread as the adults who head them. A couple counts half at each age."""
    grown = np.where(np.isin(scheme.situations, _WITH_CHILDREN), HEADSHIP[:, None] + 1e-9, 1)
    heads = (groups.sum(1) * grown) @ scheme.households_a_person + 1e-12 * HEADSHIP[:, None]
    return np.asarray((shares(heads, axis=1) @ households[..., None])[..., 0])
