import io
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import cebd
from cebd import formats
from cebd.errors import InputError
from cebd.options import CaseOptions
from tests.support import solve_inline

EXAMPLES = Path(__file__).parents[3] / "examples"


def example(name, **arguments):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["build_model"](**arguments)


def printed(model):
    model.pprint(text := io.StringIO())
    return text.getvalue()


def small():
    """x covers the demands 2 and 5 at 1.5 a unit, y[s] at 1 each: x = 2 and the cost is 6 + 7."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.NonNegativeReals)
    m.y = pyo.Var(["a", "b"], [1], within=pyo.NonNegativeReals)
    m.price = pyo.Param(initialize=1.5, mutable=True)
    m.fee = pyo.Var(initialize=7)
    m.fee.fix()
    m.meet = pyo.Constraint(
        ["a", "b"], rule=lambda m, s: m.x + m.y[s, 1] + 1 >= {"a": 3, "b": 6}[s]
    )
    m.off = pyo.Constraint(expr=m.x**2 == 100)
    m.off.deactivate()
    m.cost = pyo.Objective(expr=m.price * m.x + sum(m.y.values()) + m.fee)
    return m


def by_slice(m):
    return {s: m.y[s, :] for s in "ab"}


def test_the_farmer_reaches_the_published_profit_through_the_public_calls(tmp_path):
    model, blocks = example("farmer")
    before = printed(model)
    study = cebd.from_pyomo(model, blocks)
    result = cebd.solve(study, cebd.Settings(tol=1e-7, workers=1), out=tmp_path / "run")
    assert printed(model) == before
    assert result.objective == pytest.approx(108_390)
    acres = {"acres[beets]": 250, "acres[corn]": 80, "acres[wheat]": 170}
    assert result.plan.variables == pytest.approx(acres, abs=0.01)
    cebd.write_back(study, result)
    assert pyo.value(model.profit) == pytest.approx(108_390)
    assert model.harvest["poor"].bought["corn"].value == pytest.approx(48, abs=0.1)


def test_storage_and_a_cap_agree_with_pyomos_own_solve():
    whole, _ = example("capacity_planning", co2_cap=500)
    pyo.SolverFactory("highs").solve(whole)
    model, blocks = example("capacity_planning", co2_cap=500)
    study = cebd.from_pyomo(model, blocks)
    outcome, _ = solve_inline(study, method="multi-cut", tol=1e-5)
    cebd.write_back(study, outcome)
    assert pyo.value(model.cost) == pytest.approx(pyo.value(whole.cost), rel=1e-5)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-3
    plan = study.report.plan(outcome.solution)
    assert sum(plan.costs.values()) == pytest.approx(pyo.value(model.cost))
    (budget,) = plan.budgets
    assert (budget.name, len(budget.shares)) == ("co2", 7)
    assert sum(budget.shares) == pytest.approx(500, rel=1e-3)
    table = dict(study.report.tables(outcome.solution)["first_stage"].rows)
    assert table["level[23]"] == model.level[23].value


@pytest.mark.parametrize(
    "blocks",
    [
        by_slice,
        lambda m: {"a": m.y["a", 1], "b": [[m.y["b", 1]], m.fee]},
        lambda m: lambda v: v.index()[0] if v.parent_component() is m.y else None,
    ],
)
def test_ways_to_give_blocks(blocks):
    model = small()
    study = cebd.from_pyomo(model, blocks(model))
    assert [block.name for block in study.problem.blocks] == ["a", "b"]
    assert solve_inline(study, tol=1e-6)[0].finished.upper_bound == pytest.approx(13, rel=1e-5)


def test_integers_in_the_first_stage_and_relax():
    model = small()
    model.x.domain = pyo.NonNegativeIntegers
    model.x.setub(1.5)
    for relax, x in ((False, 1), (True, 1.5)):
        study = cebd.from_pyomo(model, by_slice(model), relax=relax)
        cebd.write_back(study, solve_inline(study, tol=1e-7)[0])
        assert model.x.value == pytest.approx(x, abs=1e-4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.off.activate(), "off is nonlinear in x"),
        (lambda m: m.cost.set_value(m.x * m.y["a", 1]), "cost is nonlinear in x, y[a,1]"),
        (lambda m: setattr(m.y["b", 1], "domain", pyo.Binary), "in a subproblem: y[b,1]."),
        (lambda m: m.cost.deactivate(), "one active objective; it has none"),
        (lambda m: m.fee.set_value(None), "cost cannot be evaluated"),
        (lambda m: m.price.set_value(float("nan")), "too large, or not a number"),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.y, sos=1)), "s: a SOSConstraint"),
        (lambda m: m.add_component("d", Disjunction(expr=[[m.x == 0], [m.x >= 3]])), "a Disjunct"),
    ],
)
def test_models_refused_by_name(spoil, message):
    model = small()
    spoil(model)
    with pytest.raises(InputError, match=re.escape(message)):
        cebd.from_pyomo(model, by_slice(model))


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (lambda m: {"a": m.y, "b": m.y["b", 1]}, "y[b,1] is in two blocks, a and b"),
        (lambda m: {"a": m.meet}, "block a holds meet, which is not a Pyomo variable"),
        (lambda m: {"a": "y"}, "block a holds 'y'"),
        (lambda m: {"a": small().y}, "no variable of the model is in a block"),
        (lambda m: m.y, "blocks must be a dict"),
    ],
)
def test_blocks_refused(blocks, message):
    model = small()
    with pytest.raises(InputError, match=re.escape(message)):
        cebd.from_pyomo(model, blocks(model))


def test_write_back_needs_a_solution_of_this_study():
    model = small()
    study = cebd.from_pyomo(model, by_slice(model))
    with pytest.raises(InputError, match="no feasible solution"):
        cebd.write_back(study, SimpleNamespace(solution=None))
    with pytest.raises(InputError, match="not the result of a run of model"):
        cebd.write_back(study, solve_inline(formats.load(EXAMPLES / "farmer.py"))[0])
    assert model.x.value is None


def test_only_loading_runs_the_file_and_its_prints_stay_off_stdout(tmp_path, capsys):
    (tmp_path / "farm_beside.py").write_text((EXAMPLES / "farmer.py").read_text())
    file = tmp_path / "model.py"
    file.write_text(
        '"""A farm."""\nfrom farm_beside import build_model\nprint("ran")\n'
        'if __name__ == "__main__":\n    raise SystemExit\n'
    )
    assert formats.summarise(file).description == "A farm."
    assert capsys.readouterr() == ("", "")
    assert len(formats.load(file).problem.blocks) == 3
    assert capsys.readouterr() == ("", "ran\n")


def test_set_gives_arguments():
    file = EXAMPLES / "capacity_planning.py"
    study = formats.load(file, CaseOptions(overrides={"co2_cap": "0"}))
    assert not study.problem.first.upper[-7:].any()
    assert list(study.fingerprint) == ["capacity_planning.py"]
    with pytest.raises(InputError, match=r"--set does not fit build_model\(co2_cap=1000\)"):
        formats.load(file, CaseOptions(overrides={"cap": "5"}))
    with pytest.raises(InputError, match="--hours cannot be used with a Pyomo model"):
        formats.summarise(file, CaseOptions(hours=24))


RULE = """\
import pyomo.environ as pyo
def build_model():
    m = pyo.ConcreteModel()
    m.c = pyo.Constraint([1], rule=lambda m, i: {}[i])
"""


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1\ndef build_model(:", "model.py, line 2: invalid syntax"),
        ("raise RuntimeError", "model.py must define a function build_model() that returns"),
        ("def build_model():\n    return 1", "model.py: build_model() must return (model, blocks)"),
        ("def build_model():\n    return 1, {}", "model.py: expected a Pyomo ConcreteModel"),
        ("def build_model():\n    raise SystemExit(3)", "model.py, line 2: SystemExit: 3"),
        (RULE, "model.py, line 4: KeyError: 1"),
    ],
)
def test_an_error_in_the_file_is_one_message(tmp_path, capfd, caplog, code, message):
    (tmp_path / "model.py").write_text(code)
    with pytest.raises(InputError, match="^" + re.escape(message)):
        formats.load(tmp_path / "model.py")
    assert capfd.readouterr() == ("", "") and not caplog.records
