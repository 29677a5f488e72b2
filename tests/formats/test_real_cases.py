"""Cases written by others, against their known optima. benchmarks/optima.py runs them all."""

import json

import pytest

from cebd import formats
from cebd.options import CaseOptions
from tests.support import REAL_CASES, needs_real_cases, solve_inline

pytestmark = needs_real_cases


def reaches(case, method, tol, hours=None):
    expected = json.loads((REAL_CASES / "expected.json").read_text())
    optimum = next(entry["objective"] for entry in expected if entry["path"] == case)
    study = formats.load(REAL_CASES / case, CaseOptions(hours=hours))
    finished = solve_inline(study, method=method, tol=tol)[0].finished
    assert finished.status == "optimal", finished.message
    assert finished.lower_bound <= optimum + 1e-6 * abs(optimum)
    assert finished.upper_bound >= optimum - 1e-6 * abs(optimum)
    assert finished.upper_bound == pytest.approx(optimum, rel=1.1 * tol)


@pytest.mark.parametrize("case", ["pgp2", "4node-32", "pltexpA2-16", "fxm2-16", "stormG2-27"])
def test_smps_whole(case):
    reaches(f"smps/{case}", "monolithic", 1e-6)


@pytest.mark.parametrize("case", ["lands", "airlift-first", "chem", "assets-small"])
@pytest.mark.parametrize(("method", "tol"), [("multi-cut", 1e-5), ("adapt-g-s", 1e-3)])
def test_smps(case, method, tol):
    reaches(f"smps/{case}", method, tol)


def test_pypsa():
    pytest.importorskip("pypsa")
    reaches("pypsa/ac-dc-meshed", "multi-cut", 1e-5, hours=3)
