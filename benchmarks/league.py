"""The cases on which `auto` is measured against the best baseline, at each step."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from benchmarks.cases import Case, Outcome


def _five_yearly(country: str, first: int, last: int, target: int, file: str = "lustrum.toml") -> Case:
    return Case(country, range(first, last + 1, 5), target, 5, file)


LEAGUE = (
    _five_yearly("belgium", 2010, 2015, 2020),
    _five_yearly("norway", 2006, 2016, 2021),
    _five_yearly("norway", 2006, 2011, 2021),
    _five_yearly("denmark", 2010, 2015, 2020),
    _five_yearly("england", 2003, 2013, 2018),
    _five_yearly("england", 2001, 2006, 2016),
    _five_yearly("scotland", 1983, 1998, 2018),
    _five_yearly("france", 1975, 1985, 2005, "departements.toml"),
    _five_yearly("france", 1975, 1995, 2005, "departements.toml"),
    _five_yearly("united_states", 1985, 1990, 2005),
    _five_yearly("united_states", 1985, 1995, 2005),
)
YEARLY_CASES = (
    Case("belgium", range(2009, 2016), 2020, 1, "annual.toml"),
    Case("belgium", range(2009, 2015), 2015, 1, "annual.toml"),
    Case("norway", range(2005, 2017), 2021, 1, "annual.toml"),
    Case("england", range(2001, 2014), 2018, 1),
    Case("denmark", range(2010, 2016), 2020, 1),
    Case("united_states", (1985, 1995), 2005, 1),
)
EVENT_CASES = (
    Case("england", range(2001, 2014), 2018, 1, events=True),
    Case("denmark", range(2010, 2016), 2020, 1, events=True),
)


def league_rows(outcomes: Iterable[Outcome]) -> Iterator[tuple[str, ...]]:
    """A heading, a row for each case as it comes, and the ratios' geometric mean and worst."""
    yield "Snapshots → target", "`auto`", "Best baseline", "Ratio", "Within 80% / 95%"
    ratios = []
    for outcome in outcomes:
        ratios.append(outcome.scores / outcome.best_baseline)
        figures = map(slashed, (outcome.scores, outcome.best_baseline, ratios[-1]))
        yield str(outcome.case), *figures, f"{outcome.covered(80):.0f} / {outcome.covered(95):.0f}"
    table = pd.DataFrame(ratios)
    yield "Geometric mean", "", "", slashed(np.exp(table.apply(np.log).mean())), ""
    yield "Worst", "", "", slashed(table.max()), ""


def slashed(scores: Iterable[float]) -> str:
    return " / ".join(f"{score:.2f}" for score in scores)
