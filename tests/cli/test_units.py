"""What the commands say of a model's numbers is in the user's own units, with nothing lost."""

import highspy
import pytest

import cebd as api
from tests.awkward import exact, models
from tests.awkward.exact import INF, Model

MODEL = """
import pyomo.environ as pyo

def build_model():
    m = pyo.ConcreteModel()
    m.size = pyo.Var(bounds=(0, 1e12))
    m.coal, m.lost = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.demand = pyo.Constraint(expr=m.coal + m.lost == 5e9)
    m.limit = pyo.Constraint(expr=m.coal <= m.size)
    m.co2 = pyo.Constraint(expr=4e-13 * m.coal <= 1e-3)
    m.cost = pyo.Objective(expr=m.size + 0.5 * m.coal + 1e7 * m.lost)
    return m, {"year": [m.coal, m.lost]}
"""


@pytest.fixture
def model_file(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path / "model.py"


def test_export_keeps_the_users_numbers_however_small(model_file, tmp_path, cebd):
    assert cebd("export", model_file, "model.mps").status == 0
    words = [line.split() for line in (tmp_path / "model.mps").read_text().splitlines()]
    numbers = {float(line[2]) for line in words if line[0] in ("y0_0", "RHS") and line[2:]}
    assert numbers == {0.5, 1, 4e-13, 5e9, 1e-3}


@pytest.mark.parametrize("sense", [1, -1])
def test_export_states_every_kind_of_row_and_bound(sense, tmp_path):
    model = Model([2.0])
    x = model.column("x", -1, integer=True)
    free, low = model.column("free", 1, -INF), model.column("low", -1, -INF, -2, block=0)
    fixed = model.column("fixed", 1, 3, 3, block=0)
    model.row("range", {x: 2, fixed: 1}, 4, 10)
    model.row("least", {free: 1, low: -1}, lower=-5)
    model.row("equal", {low: 1, x: 1}, -4, -4)
    model.row("idle", {x: 1})
    api.export(models.as_matrices(model, sense), tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.resetGlobalScheduler(True)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(sense * float(exact.optimum(model)))


def test_check_names_the_extremes_but_runs_a_file_only_when_asked(model_file, cebd):
    assert cebd("check", model_file, "--json").json()["ranges"] == {}
    ranges = cebd("check", model_file, "--build", "--json").json()["ranges"]
    assert ranges["costs"]["greatest"] == {"size": 1e7, "where": "lost of subproblem year"}
    least = {"size": 4e-13, "where": "coal in row co2 of subproblem year"}
    assert ranges["coefficients"]["least"] == least


def test_the_summary_and_the_json_say_what_the_plan_misses(model_file, cebd):
    done = cebd("run", model_file, "--json", "--workers", 1, "--tol", 1e-7)
    assert "optimal: the plan pays 2.5e+16 to miss demand of subproblem year" in done.err
    assert "\nviolation " in done.err
    ((miss),) = done.json()["missed_limits"]
    assert (miss["amount"], miss["cost"]) == pytest.approx((2.5e9, 2.5e16))
    assert done.json()["max_violation"]["amount"] < 1e-3
