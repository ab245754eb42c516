import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import OPEN
from lustrum.engine.calendar import Calendar, snapshots_to_use
from lustrum.engine.rates.life_tables import years_lived
from lustrum.engine.reconstruction.bridging import Bridge
from lustrum.engine.reconstruction.splitting import split_bands

from calendars import country

LIVED = years_lived(DEFAULT_SCHEDULES.mortality)


@given(st.sets(st.integers(1, 110), min_size=1), st.integers(0, 99))
def test_split_bands_keep_their_totals_and_none_is_negative(starts, seed):
    bounds = np.array([0, *sorted(starts)])
    persons = np.random.default_rng(seed).poisson(np.random.default_rng(seed).choice([0, 2, 900], (4, 2, len(bounds))))
    singles = split_bands(persons.astype(float), list(zip(bounds, [*(bounds[1:] - 1), OPEN], strict=True)), LIVED)
    assert singles.min() >= 0
    assert np.add.reduceat(singles, bounds, axis=-1) == pytest.approx(persons)


def test_a_stationary_population_is_split_into_its_own_life_table():
    bounds = [0, 15, 45, 65]
    bands = np.add.reduceat(1000 * LIVED, bounds, axis=-1)[None]
    assert split_bands(bands, [(0, 14), (15, 44), (45, 64), (65, OPEN)], LIVED)[0] == pytest.approx(
        1000 * LIVED, abs=0.01
    )


def test_areas_may_differ_in_their_bands():
    persons = np.array([[[100.0, 0, 0, 500]] * 2, [[0, 30, 70, 500]] * 2])
    singles = split_bands(persons, [(0, 9), (0, 4), (5, 9), (10, OPEN)], LIVED)
    assert singles[0, 0, :10].sum() == pytest.approx(100)
    assert np.add.reduceat(singles[1, 0], [0, 5, 10]) == pytest.approx([30, 70, 500])


def test_a_bridge_follows_cohorts_and_keeps_a_campus_at_its_ages():
    people = country(2010, 2020, size=400, campus=2000)
    for year, cells in people.items():
        cells[1, :, 40 + year - 2010] *= 2
    middle = Bridge(people[2010], people[2020], LIVED, 10).at(5)
    assert middle[1].sum(0).argmax() == 45
    assert middle[0, :, 19:22].sum() == pytest.approx(people[2015][0, :, 19:22].sum(), rel=0.15)
    assert middle.sum((1, 2)) == pytest.approx(people[2015].sum((1, 2)), rel=0.02)


@given(st.integers(2, 15), st.integers(85, 100), st.integers(0, 99))
def test_a_bridge_between_sparse_snapshots_stays_within_reason(gap, top, seed):
    start, finish = np.random.default_rng(seed).poisson(0.4, (2, 3, 2, top + 1)) * (np.arange(top + 1) < 90).astype(
        float
    )
    for elapsed in range(gap + 1):
        between = Bridge(start, finish, LIVED, gap).at(elapsed)
        assert between.min() >= 0 and between.sum() < 2 * max(start.sum(), finish.sum())


@pytest.mark.parametrize(
    ("years", "linked", "used", "sources"),
    [
        ([2009, 2010, 2013, 2015, 2019, 2020], False, (2010, 2015, 2020), (2010, 2015)),
        ([2010, 2013, 2017, 2020], False, (2010, 2013, 2017, 2020), (2010, 2013, 2017)),
        ([2010, 2013, 2017, 2020], True, (2010, 2020), (2010, 2020)),
        ([2001, 2008, 2020], True, (2001, 2008, 2020), (2008, 2020)),
    ],
)
def test_five_year_steps_use_only_the_snapshots_that_they_need(years, linked, used, sources):
    assert snapshots_to_use(years, 5, linked) == used
    assert Calendar(tuple(years), used=used).sources(2010) == sources
