"""Runs that start from an earlier one, against the whole new model in SciPy."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cebd import CaseOptions, InputError, Settings, resume, solve
from cebd.benders.solver import restore
from cebd.case.schema import Fuel, Renewable, Storage, Thermal
from cebd.events import Inherited, Iteration, Notice
from cebd.model.build import build_study
from cebd.runs.checkpoint_log import read_checkpoints
from cebd.runs.event_log import EventTail
from tests.benders.checks import BENDERS
from tests.model.support import new, tiny, with_years
from tests.runs.support import CASE, FORMAT_1, QUICK, assert_solved, contents
from tests.support import as_study, dense_optimum, of_kind, random_problem, true_cost

HOURS, BLOCKS, TOL = 3, 4, 1e-5
SCIPY = 1e-8  # what its tolerance on a row can be worth here
CAP = {"policy": "cap", "co2_cap": 0.2}


def system(seed):
    random, count = np.random.default_rng(seed), HOURS * BLOCKS
    gas = {"zone": "a", "fuel": "gas", "technology": "gas"}
    return tiny(
        random.uniform(50, 100, count),
        Fuel(name="gas", usd_per_mmbtu=3, co2_t_per_mmbtu=0.05),
        Thermal(name="base", heat_rate_mmbtu_per_mwh=7, unit_mw=15 * (seed % 2), **gas, **new(150)),
        Thermal(name="peak", heat_rate_mmbtu_per_mwh=11, **gas, **new(70)),
        Renewable(name="wind", zone="a", technology="wind", availability="wind", **new(160)),
        Storage(name="store", zone="a", duration_h=2, charge_efficiency=0.9, **new(40)),
        hours=HOURS,
        series={"wind": random.uniform(0.1, 0.9, count)},
    )


def first_row(case, table, **values):
    first, *rest = getattr(case, table)
    return replace(case, **{table: (replace(first, **values), *rest)})


def one_demand(case):
    return with_years(case, (1, {"demand": case.years[0].series["demand"] - 30 * np.eye(12)[4]}))


def another_year(case):
    return with_years(case, (0.7, {}), (0.3, {"wind": case.years[0].series["wind"][::-1] / 2}))


def new_plant(case):
    return replace(case, thermal=(*case.thermal, Thermal(name="new", zone="a", **new(200))))


# Each edit, the flags that go with it, and how many subproblems keep their cuts.
EDITS = {
    "investment": (lambda c: first_row(c, "renewables", investment_usd_per_mw_yr=100), {}, 4),
    "limit": (lambda c: first_row(c, "thermal", max_new_mw=20), {}, 4),
    "cap": (lambda c: c, {"co2_cap": 0.12}, 4),
    "flags": (lambda c: c, {"cost_factor": "wind=2", "max_capacity": {"gas@a": 60}}, 4),
    "dearer fuel": (lambda c: first_row(c, "fuels", usd_per_mmbtu=5), {}, 4),
    "cheaper fuel": (lambda c: first_row(c, "fuels", usd_per_mmbtu=1), {}, 0),
    "one demand": (one_demand, {}, 3),
    "efficiency": (lambda c: first_row(c, "storage", charge_efficiency=0.99), {}, 0),
    "new plant": (new_plant, {}, 0),
    "weather year": (another_year, {}, 4),
    "renamed": (lambda c: first_row(c, "thermal", name="zebra"), {}, 4),
    "reordered": (lambda c: replace(c, thermal=c.thermal[::-1]), {}, 4),
    "no cap": (lambda c: c, {"policy": "none", "co2_cap": None}, 0),
}


def check_start(study, result, optimum):
    """Its bounds were true throughout, and each kept cut is under its block's true cost."""
    events, problem = EventTail(result.run_dir).read(), study.problem
    assert (result.status, result.objective) == ("optimal", approx(optimum, rel=2 * TOL))
    rows, sign = of_kind(events, Iteration), np.sign(problem.unit)
    assert [row.iteration for row in rows] == list(range(result.iterations))
    for row in rows:
        proved = row.lower_bound if sign > 0 else row.upper_bound
        assert proved is None or sign * (proved - optimum) <= 1e-7 * abs(optimum)
    store = restore(study, read_checkpoints(result.run_dir, 1)).store
    for past in store.rounds[: store.inherited][-2:]:
        for block, value in zip(
            past.optimality.blocks, past.optimality.at(past.point), strict=True
        ):
            own = problem.blocks[block]
            assert value <= own.weight * true_cost(own, past.point) + 1e-7 * abs(value) + SCIPY
    (told,) = of_kind(events, Inherited)
    assert told.kept.cuts == sum(len(r.optimality) + len(r.feasibility) for r in store.rounds[:-1])
    return told.kept


@pytest.mark.parametrize("seed", range(2))
def test_every_kind_of_edit_keeps_what_still_holds_and_brackets_the_new_optimum(seed):
    case, settings = system(seed), Settings(tol=TOL)
    first = solve(build_study(case, CaseOptions(**CAP)), settings)
    before = contents(first.run_dir)
    for name, (edit, flags, keeping) in EDITS.items():
        study = build_study(edit(case), CaseOptions(**CAP | flags))
        result = solve(study, settings, start_from=first)
        kept = check_start(study, result, dense_optimum(study.problem))
        assert (kept.same + kept.dearer, kept.plan, kept.cuts > 0) == (
            keeping,
            True,
            keeping > 0,
        ), name
    assert contents(first.run_dir) == before
    # The last of those had no cap, so its plan is of no use under one.
    capped = build_study(case, CaseOptions(**CAP))
    kept = check_start(
        capped, solve(capped, settings, start_from=result), dense_optimum(capped.problem)
    )
    assert (kept.related, kept.plan) == (True, False)


@pytest.mark.parametrize("seed", range(len(BENDERS)))
def test_cuts_follow_their_blocks_through_new_weights_units_and_places(seed):
    old = random_problem(seed, complete=seed % 2 == 0, integer=seed % 3 == 0, unit=(-1) ** seed)
    random, settings = (
        np.random.default_rng(seed),
        Settings(method=BENDERS[seed], groups=2, tol=TOL),
    )
    first = solve(old, settings)
    blocks = [
        replace(
            b, cost=b.cost / 4, weight=b.weight * random.uniform(0.5, 2), offset=random.normal()
        )
        for b in old.blocks[::-1]
    ]
    blocks[0] = replace(blocks[0], cost=blocks[0].cost - 0.01)
    stage = replace(old.first, cost=random.uniform(-1, 1, len(old.first.cost)))
    study = as_study(replace(old, first=stage, blocks=blocks, unit=4 * old.unit))
    result = solve(study, settings, start_from=first)
    kept = check_start(study, result, dense_optimum(study.problem))
    assert (kept.same, kept.changed) == (5, 1)

    unrelated = as_study(random_problem(100 + seed))
    result = solve(unrelated, settings, start_from=result.run_dir)
    assert check_start(unrelated, result, dense_optimum(unrelated.problem)).cuts == 0


def test_a_started_run_resumes_and_serves_as_a_start_once_the_earlier_one_is_gone():
    case = system(1)
    first = solve(build_study(case, CaseOptions()), Settings(tol=TOL))
    study = build_study(case, CaseOptions(cost_factor={"wind": 0.3}))
    begun = solve(study, Settings(tol=TOL, max_iterations=1), start_from=first)
    shutil.rmtree(first.run_dir)
    assert (begun.status, begun.iterations) == ("iteration_limit", 1)
    optimum = dense_optimum(study.problem)
    inherited = check_start(study, resume(begun.run_dir, case=study), optimum).cuts
    again = solve(study, Settings(tol=2 * TOL), start_from=begun)
    assert check_start(study, again, optimum).cuts > inherited > 0


def test_a_released_run_gives_its_plan_but_no_cut(cebd):
    before = contents(FORMAT_1 / "run")
    done = cebd("run", CASE, *QUICK, "--from", FORMAT_1 / "run", "--out", "new")
    assert "no checked record" in done.err and "starts at its plan" in done.err
    assert_solved(Path("new"))
    assert contents(FORMAT_1 / "run") == before


@pytest.mark.parametrize("file", ["subproblems.npz", "checkpoints.bin", "events.jsonl"])
def test_a_damaged_start_does_no_harm(file, cebd):
    cebd("run", CASE, *QUICK, "--out", "old")
    data = Path("old", file).read_bytes()
    Path("old", file).write_bytes(data[:40] + data[60:300])
    assert cebd("run", CASE, *QUICK, "--from", "old", "--out", "new").status == 0
    assert_solved(Path("new"))
    events = EventTail(Path("new")).read()
    assert not any(start.kept.cuts for start in of_kind(events, Inherited))
    assert of_kind(events, Inherited) or of_kind(events, Notice)


def test_a_start_that_is_no_run_is_refused_and_a_refused_resume_points_to_it(cebd):
    refused = cebd("run", CASE, "--from", "nowhere", "--out", "new")
    assert (refused.status, Path("new").exists()) == (2, False) and "is not a run" in refused.err
    with pytest.raises(InputError, match="start_from must be"):
        solve(CASE, start_from=3)
    case = shutil.copytree(CASE, "case")
    cebd("run", case, *QUICK, "--max-iterations", "1", "--out", "old")
    stoch = Path(case, "plants.sto")
    stoch.write_text(stoch.read_text().replace("0.", "0.0", 1))
    assert f"--from {Path('old').resolve()}" in cebd("resume", "old").err
