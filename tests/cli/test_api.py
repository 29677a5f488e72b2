import json
import re
from dataclasses import replace

import highspy
import numpy as np
import pytest

import cebd
from cebd.runs.host import HostedRun
from cebd.runs.listing import describe
from tests.runs.support import CASE, OPTIMUM, ROOT, until_status
from tests.support import dense_optimum, random_problem

EXACT = cebd.Settings(method="multi-cut", tol=1e-6)


def test_the_public_names():
    assert set(cebd.__all__) == {
        *("load", "solve", "resume", "export", "from_pyomo", "from_pypsa", "write_back"),
        *("Settings", "CaseOptions", "Placement", "Result", "Study"),
        *("Problem", "FirstStage", "Block", "CebdError", "InputError"),
    }
    for name in cebd.__all__:
        assert getattr(cebd, name).__name__ == name
    assert not hasattr(cebd, "slove")


def test_a_case_is_solved_from_its_path_or_once_built():
    for case in (CASE, cebd.load(CASE)):
        result = cebd.solve(case, EXACT)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(OPTIMUM)
        assert sum(result.plan.costs.values()) == pytest.approx(OPTIMUM)
        assert all(units == round(units) for units in result.plan.variables.values())
        assert json.loads(json.dumps(result.to_dict()))["run_dir"] == str(result.run_dir)
    assert cebd.solve(CASE, EXACT, options=cebd.CaseOptions(relax=True)).objective < OPTIMUM - 1


def test_a_maximised_problem_is_solved_resumed_and_exported():
    problem = random_problem(3, integer=True, unit=-1000.0)
    optimum = dense_optimum(problem)
    first = cebd.solve(problem, replace(EXACT, max_iterations=1), out="run")
    assert first.status == "iteration_limit"
    with pytest.raises(cebd.InputError, match="started from Python"):
        cebd.resume("run")
    with pytest.raises(cebd.InputError, match="unknown setting 'hours'"):
        cebd.resume("run", case=problem, hours=24)
    result = cebd.resume("run", case=problem, alpha=0.3)
    assert result.objective == result.lower_bound == pytest.approx(optimum, rel=1e-6)

    twins = replace(problem.first, names=["a b"] * len(problem.first.names))
    cebd.export(replace(problem, first=twins), "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("model.mps")
    highs.resetGlobalScheduler(True)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum, rel=1e-4)


def test_ctrl_c_saves_the_run_and_reaches_the_caller(tmp_path, hold, monkeypatch):
    def interrupt(run):
        until_status(run.folder, "paused")
        raise KeyboardInterrupt

    hold(2)
    with monkeypatch.context() as patch:
        patch.setattr(HostedRun, "poll", interrupt)
        with pytest.raises(KeyboardInterrupt):
            cebd.solve(CASE, EXACT, out="run")
    assert describe("run").standing.iterations == 2
    assert cebd.resume("run").objective == pytest.approx(OPTIMUM)


def test_the_newsvendor_of_the_manual():
    manual = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    names = {}
    exec(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[-1], names)
    assert names["result"].objective == pytest.approx(3 * (10 + 20 + 30 + 30) / 4 - 30)


def with_block(**fields):
    problem = random_problem(0)
    block = problem.blocks[0]
    changed = {name: change(getattr(block, name)) for name, change in fields.items()}
    return replace(problem, blocks=[replace(block, **changed)])


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda: cebd.solve("nowhere"), "unknown case"),
        (lambda: cebd.solve(42), "not int"),
        (lambda: cebd.solve(CASE, {"method": "rep-sp"}), "must be a cebd.Settings"),
        (lambda: cebd.solve(CASE, options=cebd.CaseOptions(hours=5)), "--hours"),
        (lambda: cebd.solve(cebd.load(CASE), options=cebd.CaseOptions(relax=True)), "to load"),
        (lambda: cebd.solve(with_block(cost=list)), "block 0': cost must be a NumPy array"),
        (lambda: cebd.solve(with_block(upper=lambda u: u * np.nan)), "upper holds NaN"),
        (lambda: cebd.solve(with_block(matrix=lambda m: m.toarray())), "csr_array"),
        (lambda: cebd.solve(with_block(link=lambda link: link + 99)), "distinct columns"),
        (lambda: cebd.solve(with_block(weight=lambda _: -1.0)), "weight"),
    ],
)
def test_bad_input_raises_and_leaves_nothing(call, phrase, tmp_path):
    with pytest.raises(cebd.InputError, match=phrase):
        call()
    assert not list(tmp_path.iterdir())
