"""The kinds of prices in `prices.csv`, on a case that is worked out on paper."""

import pytest

import cebd as api
from cebd.formats.folder.writing import write_folder
from tests.model.support import new, plant, tiny
from tests.runs.support import rows_of

# The base plant is the cheaper one for load that lasts 2 hours or more, so it gets 100 MW and the
# peaker 50. The peaker is repaid by 50 + 30 in the top hour. That gives the base plant 70 of its
# 100, and the rest comes from 10 + 30 in the hour that just fills it.
LONG_RUN = [10, 80, 40, 10]


@pytest.fixture
def case(tmp_path):
    plants = plant("base", 0, 10, **new(100)), plant("peaker", 0, 50, **new(30))
    write_folder(tmp_path / "case", tiny([50, 150, 100, 60], *plants, hours=2))
    return tmp_path / "case"


def prices_of(run):
    rows = rows_of(run / "results" / "prices.csv")
    (kind,) = {row["kind"] for row in rows}
    return kind, [float(row["usd_per_mwh"]) for row in rows]


@pytest.mark.parametrize("method", ["auto", "monolithic"])
def test_long_run_prices_repay_each_plant(case, tmp_path, cebd, method):
    run = tmp_path / "run"
    api.solve(case, api.Settings(method=method, tol=1e-8), out=run, hourly=True)
    assert prices_of(run) == ("long-run", pytest.approx(LONG_RUN, rel=1e-4))

    assert "are short-run" in cebd("results", run, "--hourly", "--prices", "short-run").err
    kind, prices = prices_of(run)
    assert kind == "short-run" and {round(price) for price in prices} <= {10, 50, 1000}


def test_a_run_far_from_the_optimum_has_short_run_prices_unless_asked(case, tmp_path, cebd):
    run = tmp_path / "run"
    result = api.solve(case, api.Settings(max_iterations=1), out=run, hourly=True)
    assert result.gap is None or result.gap > 0.1
    assert prices_of(run)[0] == "short-run"
    assert "are long-run" in cebd("results", run, "--hourly", "--prices", "long-run").err
    assert prices_of(run)[0] == "long-run"
