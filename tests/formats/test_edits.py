"""`--cost-factor`, `--max-capacity` and `--min-capacity`, against cases edited by hand."""

from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from cebd import CaseOptions, InputError, load
from cebd.case.schema import Storage, Zone
from cebd.edits import alternatives
from cebd.model.build import build_study
from tests.model.support import cost, new, plant, tiny
from tests.runs.support import CASE, ROOT
from tests.support import dense_optimum, solve_inline

ZONES = [Zone(name=name, demand="demand", unserved_usd_per_mwh=1000) for name in "ab"]
# Each zone needs 10 MW for one hour. A MW of sun costs 5, and one of gas 7 + 2.
TWO_ZONES = tiny(
    [10],
    *ZONES,
    *(plant(f"sun {z}", 0, 0, zone=z, technology="open_sun", **new(5)) for z in "ab"),
    *(plant(f"gas {z}", 0, 2, zone=z, technology="gas", **new(7)) for z in "ab"),
)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({"cost_factor": "Open sun=1.5"}, 150),
        ({"cost_factor": {"open_sun": 2, "gas@b": 0.5}}, 90 + 55),
        ({"cost_factor": "sun a=0"}, 50),
        ({"max_capacity": "open_sun=12"}, 60 + 72),
        ({"max_capacity": "open_sun@a=0", "min_capacity": "gas@b=4"}, 90 + 36 + 30),
    ],
)
def test_edits_of_a_case(flags, expected):
    assert cost(TWO_ZONES, **flags) == approx(expected)


def test_a_factor_scales_every_investment_in_a_store_and_no_subproblem():
    costs = {"investment_usd_per_mwh_yr": 3, "charge_efficiency": 0.5} | new(9000)
    case = tiny([0, 10], Storage(name="s", zone="a", **costs))
    plain, cheap = (
        build_study(case, CaseOptions(cost_factor=text)).problem for text in (None, "storage=0.5")
    )
    assert cheap.first.cost == approx(plain.first.cost / 2)
    assert (cheap.blocks[0].cost == plain.blocks[0].cost).all()


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ({"cost_factor": "gaz=2"}, "no technology 'gaz': did you mean 'gas'"),
        ({"max_capacity": "gas@c=2"}, "no 'gas' in 'c'"),
        *(
            ({"min_capacity": t}, "must be TECH")
            for t in ("gas", "=1", "gas=-1", "gas=nan", "gas=1e15", 3)
        ),
        ({"cost_factor": "gas=1; gas=2"}, "each name once"),
    ],
)
def test_bad_edits_are_refused(flags, reason):
    with pytest.raises(InputError, match=reason):
        cost(TWO_ZONES, **flags)


def test_a_limit_that_cannot_be_kept_is_named():
    limits = CaseOptions(max_capacity="gas=1", min_capacity="gas@a=2")
    end = solve_inline(build_study(TWO_ZONES, limits))[0].finished
    assert end.status == "infeasible" and "--max-capacity gas=1" in end.message


def test_variables_stand_in_for_technologies():
    problem = load(CASE).problem
    one, other, *_ = problem.first.names
    edited = load(CASE, CaseOptions(cost_factor={one: 3}, min_capacity={other: 6})).problem
    first = replace(problem.first, cost=problem.first.cost.copy(), lower=problem.first.lower.copy())
    first.cost[0], first.lower[1] = 3 * first.cost[0], 6
    assert dense_optimum(edited) == approx(dense_optimum(replace(problem, first=first)))
    assert dense_optimum(edited) > dense_optimum(problem)

    flags = CaseOptions(cost_factor="acres=2", max_capacity="acres@beets=100; acres=300")
    study = load(ROOT / "examples" / "farmer.py", flags)
    outcome, _ = solve_inline(study, tol=1e-7)
    acres, costs = (
        study.report.plan(outcome.solution).variables,
        study.report.plan(outcome.solution).costs,
    )
    assert acres["acres[beets]"] == approx(100) and sum(acres.values()) <= 300 + 1e-6
    planting = 150 * acres["acres[wheat]"] + 230 * acres["acres[corn]"] + 260 * 100
    assert abs(costs["first stage"]) == approx(2 * planting)


def test_carriers_stand_in_for_technologies(tmp_path):
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", ["a", "b"])
    network.add("Load", ["a", "b"], bus=["a", "b"], p_set=10)
    free = {"bus": ["a", "b"], "p_nom_extendable": True}
    network.add("Generator", ["sun a", "sun b"], carrier="sun", capital_cost=5, **free)
    network.add("Generator", ["gas a", "gas b"], carrier="gas", capital_cost=9, **free)
    network.add("Generator", "old sun", bus="a", carrier="sun", p_nom=3)
    network.export_to_netcdf(file := Path(tmp_path, "network.nc"))
    flags = {"cost_factor": "gas=2", "max_capacity": "sun=12", "min_capacity": "gas@a=9"}
    # Zone a has 9 MW of gas and the old sun, which leaves 9 MW of sun for zone b.
    assert dense_optimum(load(file, CaseOptions(**flags)).problem) == approx(18 * 10 + 5 * 9)


def test_a_sweep_takes_lists_of_values():
    assert alternatives("a=1,2;x[1,2,b]=3,x[c]=4", 4) == [
        f"a={a};{x}" for a in (1, 2) for x in ("x[1,2,b]=3", "x[c]=4")
    ]
