"""The groups' costs, duals and shares of the gap, for problems without hours."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array

from cebd.benders.choices import Choice, Decision
from cebd.benders.cuts.store import Cuts, Round
from cebd.benders.explaining import Explainer
from cebd.benders.state import State
from cebd.benders.wording import decided
from cebd.events import Explained, Grouped, Iteration
from cebd.runs.event_log import before
from cebd.study import Report
from tests.support import of_kind, random_problem, solve_inline, true_cost


@pytest.mark.parametrize("method", ["adapt-g-s", "rep-sp"])
@pytest.mark.parametrize("unit", [1.0, -250.0])
def test_a_groups_cost_and_duals_are_those_of_its_members_at_the_solution(method, unit):
    problem = random_problem(3, blocks=9, unit=unit)
    outcome, events = solve_inline(problem, method=method, groups=3, tol=1e-8)
    grouping, told = of_kind(events, Grouped)[-1], of_kind(events, Explained)[-1]
    assert (grouping.descriptions, grouping.profiles, told.estimated) == ((), (), False)
    assert any(told.duals)

    def cost(group, point):
        pairs = zip(problem.blocks, grouping.labels, strict=True)
        return sum(b.weight * true_cost(b, point) for b, label in pairs if label == group)

    point = outcome.solution.point
    for group, duals in enumerate(told.duals):
        here = cost(group, point)
        assert told.costs[group] == approx(unit * here, rel=1e-5)
        for name, value in duals:
            step = 1e-3 * np.eye(len(point))[problem.first.names.index(told.dual_names[name][0])]
            # At a kink, a dual lies between what a step up saves and what a step down costs.
            up, down = here - cost(group, point + step), cost(group, point - step) - here
            room = 1e-3 * abs(value)
            assert 1e3 * abs(unit) * up - room <= value <= 1e3 * abs(unit) * down + room


def test_a_resume_voids_the_explanations_of_the_iterations_that_it_repeats():
    _, events = solve_inline(random_problem(3), method="adapt-g-s", groups=2, tol=1e-8)
    assert max(told.iteration for told in of_kind(events, Explained)) > 0
    assert [told.iteration for told in of_kind(before(1, events), Explained)] == [0]
    assert all(row.estimate is None for row in of_kind(events, Iteration))


def test_on_paper_with_a_block_that_gets_its_first_cut_late():
    problem = random_problem(1, blocks=3)
    state, labels, width = State(problem), np.array([0, 0, 1]), len(problem.first.cost)
    explainer = Explainer(Report(problem), problem, SimpleNamespace(columns=1.0))
    state.store.floors[:] = 0

    def learn(x, cuts):
        """`cuts` are by block: a constant, and a slope in the first variable."""
        constants, slopes = np.array(list(cuts.values()), dtype=float).T
        matrix = csr_array(np.outer(slopes, np.eye(width)[0]))
        made = Cuts(np.array(list(cuts)), constants, matrix)
        state.store.rounds.append(Round(x * np.eye(width)[0], made, state.store.feasibility()))
        fields = explainer.news(state.snapshot(1e-3), state.store, labels)
        return Explained(elapsed=0, iteration=0, **fields)

    told = learn(0, {0: (10, -2), 2: (30, -5)})
    assert (told.costs, told.shortfalls, told.duals) == ((), (), ((), ((0, 5),)))
    told = learn(1, {1: (20, -1)})
    assert (told.costs, told.estimated, told.shortfalls) == ((8 + 19, 25), True, ())
    assert told.duals == (((0, 2 + 1),), ((0, 5),))
    # At 4 the earlier cuts say 2, 16 and 10.
    told = learn(4, {0: (7, -1), 1: (20, -1), 2: (21, -2)})
    assert (told.costs, told.shortfalls, told.shortfall_iteration) == ((19, 13), (1, 3), 2)


@pytest.mark.parametrize(
    ("each", "words"), [(1, "1 subproblem"), (1.5, "1.5 subproblems"), (2730, "2,730 subproblems")]
)
def test_the_subproblems_of_a_worker_are_counted_in_plain_words(each, words):
    assert decided(Decision(Choice.PROXIMAL, each=each)) == ["short steps", f"{words} a worker"]
