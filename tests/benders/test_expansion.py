"""Every method against the whole expansion model."""

from functools import cache
from itertools import groupby, permutations

import pytest

from cebd.events import Changed, Decision, Iteration, Sketch
from cebd.formats import load
from cebd.formats.folder.writing import STARTER
from cebd.methods import METHODS
from cebd.options import CaseOptions
from cebd.settings import SOLVER_FLAGS
from tests.awkward.cases import expansion
from tests.benders.checks import BENDERS, assert_true_bounds
from tests.support import dense_optimum, of_kind, solve_inline

TWO_ZONES = STARTER
ACCELERATORS = [name for name, flag in SOLVER_FLAGS.items() if flag.accelerator]
POLICIES = ["none", "price", "cap"]
TOL = 1e-3


@cache
def instance(policy, *, relax=False, years=1, case=TWO_ZONES, hours=12, tol=1e-7):
    """A small study, and the range in which HiGHS puts the whole model's optimum."""
    # The default cap of 0.01 t/MWh is out of reach of a case with no CCS and no nuclear.
    cap = 0.1 if policy == "cap" and case == TWO_ZONES else None
    options = CaseOptions(
        policy=policy, co2_cap=cap, relax=relax, weather_years=years, periods=4, hours=hours
    )
    study = load(case, options)
    whole = solve_inline(study, method="monolithic", tol=tol)[0].finished
    assert whole.status == "optimal"
    return study, whole.lower_bound, whole.upper_bound


def solve_and_check(instance, tol=TOL, **settings):
    study, low, high = instance
    outcome, events = solve_inline(study, **{"groups": 2, "tol": tol, **settings})
    assert_true_bounds(outcome, events, low, tol, above=high)
    return events


@pytest.mark.parametrize("method", BENDERS)
@pytest.mark.parametrize(("relax", "years"), [(True, 2), (False, 1)], ids=["relaxed", "integer"])
@pytest.mark.parametrize("policy", POLICIES)
def test_methods_reach_the_whole_models_optimum(policy, relax, years, method):
    solve_and_check(instance(policy, relax=relax, years=years), method=method)


@pytest.mark.parametrize(
    ("policy", "method"), [("none", "adapt-g-s"), ("price", "rep-sp"), ("cap", "auto")]
)
def test_new_england_too(policy, method):
    solve_and_check(instance(policy, case="new-england", hours=6, tol=1e-3), method=method)


@pytest.mark.parametrize("accelerator", [*ACCELERATORS, "all"])
@pytest.mark.parametrize(("policy", "method"), [("none", "adapt-g-i"), ("cap", "multi-cut")])
def test_accelerators_reach_the_whole_models_optimum(policy, method, accelerator):
    # Pruning acts on the proximal problem.
    names = {"all": ACCELERATORS, "prune": ["prune", "proximal"]}.get(accelerator, [accelerator])
    flags = dict.fromkeys(names, True)
    events = solve_and_check(instance(policy, years=2), method=method, **flags)
    rows = of_kind(events, Iteration)
    assert any(row.stage == "coarse" for row in rows) == ("coarse_start" in names)
    assert bool(of_kind(events, Sketch)) == bool({"coarse_start", "group_solves"} & {*names})
    priced = any(event.choice == "priced budgets" for event in of_kind(events, Decision))
    assert priced == ("priced_budgets" in names and policy == "cap")
    assert any(row.solved < 8 for row in rows) == bool({"early_exit", "group_solves"} & {*names})


def test_the_coarse_stage_never_shows_its_own_cost_as_a_bound():
    study, low, _ = instance("price", relax=True)
    rows = of_kind(solve_inline(study, coarse_start=True)[1], Iteration)
    assert [stage for stage, _ in groupby(row.stage for row in rows)] == [
        "relaxation",
        "coarse",
        "relaxation",
    ]
    assert all(row.upper_bound >= low * (1 - 1e-9) for row in rows)
    assert all((row.estimate is not None) == (row.stage == "coarse") for row in rows)


@pytest.mark.parametrize("policy", ["none", "cap"])
@pytest.mark.parametrize(("one", "other"), list(permutations(METHODS, 2)))
def test_any_method_can_follow_any_other(one, other, policy):
    """They take turns: three iterations each in the relaxation, one each in the integer stage."""

    def steer(control, event):
        if isinstance(event, Iteration) and (event.stage == "integer" or event.iteration % 3 == 2):
            control.change(method=other if event.method == one else one)

    events = solve_and_check(instance(policy), method=one, warm_start=1, steer=steer)
    rows = of_kind(events, Iteration)
    assert [row.method for row in rows[:9]] == [one] * 3 + [other] * 3 + [one] * 3
    assert rows[-1].stage == "integer"
    assert [event.iteration for event in of_kind(events, Changed)][:2] == [3, 6]


@pytest.mark.parametrize("method", ["adapt-g-s", "rep-sp"])
@pytest.mark.parametrize("at", [2, 12])
def test_auto_can_be_left_and_taken_up_again(method, at):
    def steer(control, event):
        if isinstance(event, Iteration) and event.iteration in (at, at + 3):
            control.change(method=method if event.iteration == at else "auto")

    events = solve_and_check(instance("cap", years=2), steer=steer)
    assert of_kind(events, Iteration)[at + 1].method == method


@pytest.mark.parametrize("cap", [0, 0.002, 0.01, 0.04])
@pytest.mark.parametrize("case", [TWO_ZONES, "new-england"], ids=["starter", "new-england"])
def test_a_tight_cap_is_kept_or_paid_for_in_the_headline(case, cap):
    study = load(case, CaseOptions(policy="cap", co2_cap=cap, periods=12, hours=3, relax=True))
    optimum, (outcome, events) = dense_optimum(study.problem), solve_inline(study)
    assert_true_bounds(outcome, events, optimum, TOL)
    first, end = study.problem.first, outcome.finished
    assert (first.matrix @ outcome.solution.point <= first.row_upper + 1e-9).all()
    *_, limit, emitted, _ = next(iter(study.report.tables(outcome.solution)["policies"].rows))
    missed = sum(miss.amount for miss in end.misses)
    assert missed == pytest.approx(max(emitted - limit, 0), abs=0.01)
    assert ("to miss the CO2 cap by" in end.message) == (missed > 0)


@pytest.mark.parametrize(("size", "lost_load"), [(1e-5, 5000), (1e3, 5000), (1, 1e9), (1, "inf")])
def test_a_case_of_any_size_or_penalty_costs_in_proportion(size, lost_load):
    reference = expansion(3, 1.0, min(float(lost_load), 1e6))
    outcome, events = solve_inline(study := expansion(3, size, lost_load))
    assert_true_bounds(outcome, events, dense_optimum(reference.problem) * size, TOL)
    assert min(study.report.plan(outcome.solution).costs.values()) >= 0
