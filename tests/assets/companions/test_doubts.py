"""The companion models say when their figures cannot be trusted."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from calendars import notices
from cases import tables_of, value

NEIGHBOURS = np.eye(6, k=1) + np.eye(6, k=-1) + 0.03 * (1 - np.eye(6))
GENERATOR = NEIGHBOURS - np.diag(NEIGHBOURS.sum(1))


def run(folder, source, rows, largest=6):
    rows.to_csv(folder / "table.csv", index=False)
    (folder / "lustrum.toml").write_text(f'[family_sizes]\nlargest = {largest}\n{source} = "table.csv"\n')
    return tables_of(folder / "lustrum.toml")


def distributions(start, chain, growth=1.0):
    series = [np.array(start) @ np.linalg.matrix_power(chain, t) * growth**t for t in range(12)]
    rows = [(2000 + t, size, round(n)) for t, numbers in enumerate(series) for size, n in enumerate(numbers, 1)]
    return pd.DataFrame(rows, columns=["year", "size", "families"])


def test_distributions_that_give_a_wrong_chain_say_that_they_cannot_settle_it(tmp_path):
    true = expm(0.05 * GENERATOR)
    results = run(tmp_path, "distributions", distributions([1050, 2270, 3170, 2100, 770, 620], true))
    found = results.query("SELECT probability FROM family_chain ORDER BY size_before, size_after").to_numpy()
    assert np.abs(found.reshape(6, 6) - true).max() > 0.05
    assert "too alike to settle the chain" in notices(results)


@pytest.mark.parametrize("growth", [1, 1.02])
def test_telling_distributions_pass_unless_their_total_moves(tmp_path, growth):
    results = run(tmp_path, "distributions", distributions([0, 1e5], np.array([[0.9, 0.1], [0.2, 0.8]]), growth), 2)
    found = value(results, "SELECT probability FROM family_chain WHERE size_before = 2 AND size_after = 1")
    assert found == pytest.approx(0.2, abs=0.002) and "too alike" not in notices(results)
    assert ("the same families" in notices(results)) == (growth > 1)


@pytest.mark.parametrize(("rate", "warned"), [(0.005, False), (0.05, True)])
def test_panels_whose_families_change_more_than_once_are_flagged(tmp_path, rate, warned):
    rows = [
        (initial + 1, year, size + 1, 1000 * part)
        for year in range(1, 11)
        for (initial, size), part in np.ndenumerate(expm(rate * GENERATOR * year))
    ]
    results = run(tmp_path, "panels", pd.DataFrame(rows, columns=["initial", "year", "size", "families"]).round(6))
    assert ("at most one a family" in notices(results)) == warned


def test_a_line_is_flagged_where_it_goes_below_zero(tmp_path):
    series = {"falls": "900,700,500,300", "started_late": "1,2,10,900", "slips": "900,890,880,870"}
    (tmp_path / "g.csv").write_text("area,1900,1910,1920,1930\n" + "".join(f"{a},{n}\n" for a, n in series.items()))
    (tmp_path / "lustrum.toml").write_text('[growth]\npath = "g.csv"\n')
    flagged = tables_of(tmp_path / "lustrum.toml").query("FROM growth_fits WHERE flags LIKE '%below_zero%'")
    assert set(flagged["model"]) == {"linear"} and set(flagged["area"]) == {"falls", "started_late"}
