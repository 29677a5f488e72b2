"""What makes each method itself."""

from dataclasses import replace

import numpy as np
import pytest

from cebd.benders.master.builder import MasterBuilder
from cebd.benders.solver import restore
from cebd.control import Control
from cebd.events import Grouped, Iteration, Solved
from cebd.methods import METHODS
from cebd.settings import Settings
from tests.support import as_study, of_kind, random_problem, solve_inline

BLOCKS, GROUPS, ITERATIONS = 12, 3, 10
PROBLEM = random_problem(11, blocks=BLOCKS)
WIDTH = len(PROBLEM.first.cost)


class Run:
    def __init__(self, method, problem=PROBLEM, **settings):
        self.checkpoints, self.method, self.problem = [], METHODS[method], problem
        settings = {"groups": GROUPS, "tol": 1e-9, "max_iterations": ITERATIONS, **settings}
        self.outcome, self.events = solve_inline(
            problem, method=method, save=self.checkpoints.append, **settings
        )
        self.rows = of_kind(self.events, Iteration)
        self.groupings = {event.iteration: event for event in of_kind(self.events, Grouped)}
        self.solved = [event.blocks for event in of_kind(self.events, Solved)]

    def state(self, iterations=None):
        return restore(as_study(self.problem), self.checkpoints[:iterations])

    def master(self, iterations=None):
        state = self.state(iterations)
        builder = MasterBuilder(self.problem.first, state.store, Control(Settings()))
        return builder.master(self.method, state.grouper.labels)

    def cut_rows(self):
        """The last master's cuts as rows of (slopes, θ coefficients, constant)."""
        programme = self.master().programme
        return np.column_stack([programme.matrix.toarray(), programme.row_lower])[1:]

    def expected_rows(self, labels_at, shared):
        rows = []
        for iteration, past in enumerate(self.state().store.rounds):
            labels = np.array(labels_at(iteration))
            for group in range(GROUPS):
                members = labels == group
                slopes = past.optimality.slopes.toarray()[members].sum(axis=0)
                theta = np.arange(GROUPS) == group if shared else members
                rows.append([*-slopes, *theta, past.optimality.constants[members].sum()])
        return np.array(rows)


@pytest.mark.parametrize(
    ("method", "cuts", "thetas", "regroupings"),
    [
        ("multi-cut", BLOCKS, BLOCKS, []),
        ("single-cut", 1, 1, [0]),
        ("fix-g-s", GROUPS, GROUPS, [0]),
        ("adapt-g-s", GROUPS, GROUPS, [0, 4, 8]),
        ("adapt-g-i", GROUPS, BLOCKS, [0, 4, 8]),
    ],
)
def test_cuts_an_iteration_and_recourse_variables(method, cuts, thetas, regroupings):
    run = Run(method)
    assert [row.master_cuts for row in run.rows] == [cuts * n for n in range(1, ITERATIONS + 1)]
    assert run.solved == [tuple(range(BLOCKS))] * ITERATIONS
    assert run.master().thetas == thetas
    assert list(run.groupings) == regroupings


def test_adapt_g_s_sums_all_history_under_the_latest_grouping():
    run = Run("adapt-g-s")
    assert run.groupings[8].labels != run.groupings[0].labels
    expected = run.expected_rows(lambda _: run.groupings[8].labels, shared=True)
    np.testing.assert_allclose(run.cut_rows(), expected, atol=1e-7)


def test_adapt_g_i_keeps_each_cut_under_the_grouping_of_its_day():
    run = Run("adapt-g-i")
    assert run.groupings[8].labels != run.groupings[0].labels
    expected = run.expected_rows(lambda k: run.groupings[k - k % 4].labels, shared=False)
    np.testing.assert_allclose(run.cut_rows(), expected, atol=1e-7)


def test_fix_g_s_groups_by_the_inputs():
    blocks = [
        replace(block, features=np.array([10.0 * (index % 3), 0.01 * index]))
        for index, block in enumerate(PROBLEM.blocks)
    ]
    labels = Run("fix-g-s", replace(PROBLEM, blocks=blocks), max_iterations=1).groupings[0].labels
    assert len(set(labels)) == 3
    assert labels == labels[:3] * 4


def test_rep_sp_solves_all_blocks_only_to_warm_up_and_to_regroup():
    run = Run("rep-sp", warm_start=3, regroup_every=4)
    full = [k for k, blocks in enumerate(run.solved) if len(blocks) == BLOCKS]
    assert full == [0, 1, 2, 4, 8]
    assert [row.master_cuts for row in run.rows] == list(np.cumsum([len(b) for b in run.solved]))
    for k in (3, 5, 6, 7, 9):
        assert run.solved[k] == tuple(sorted(run.groupings[k - k % 4].representatives))
        assert run.rows[k].upper_bound == run.rows[k - 1].upper_bound


def test_a_representative_is_the_member_nearest_its_centroid():
    run = Run("rep-sp", max_iterations=5)
    weights = np.array([[block.weight] for block in PROBLEM.blocks])
    duals = run.state().store.rounds[4].optimality.slopes.toarray() / weights
    grouping = run.groupings[4]
    for group, representative in enumerate(grouping.representatives):
        members = np.flatnonzero(np.array(grouping.labels) == group)
        distances = np.linalg.norm(duals - duals[members].mean(axis=0), axis=1)
        assert representative in members
        assert distances[representative] == pytest.approx(distances[members].min())


def test_rep_sp_certifies_with_a_full_iteration():
    ends = []
    for seed in range(12):
        run = Run(
            "rep-sp",
            random_problem(seed, blocks=BLOCKS),
            tol=0.05,
            max_iterations=None,
            warm_start=1,
        )
        assert run.rows[-1].solved == BLOCKS
        ends.append(run.rows[-2].solved < BLOCKS and run.rows[-2].gap <= 0.05)
    assert any(ends), "in none of these did the gap close on representatives alone"


def test_rep_sp_solves_all_blocks_in_the_integer_stage():
    problem = random_problem(3, blocks=BLOCKS, integer=True)
    rows = Run("rep-sp", problem, tol=1e-6, max_iterations=None, regroup_every=3).rows
    assert {row.solved for row in rows if row.stage == "relaxation"} == {GROUPS, BLOCKS}
    assert {row.solved for row in rows if row.stage == "integer"} == {BLOCKS}


@pytest.mark.parametrize("alpha", [0.2, 0.8])
@pytest.mark.parametrize("proximal", [False, True])
def test_each_point_lies_in_the_level_set_and_above_the_masters_optimum(alpha, proximal):
    run = Run("multi-cut", alpha=alpha, proximal=proximal, max_iterations=6)
    store, first = run.state().store, PROBLEM.first
    for k, row in enumerate(run.rows[:-1], start=1):
        point = store.rounds[k].point
        cost = first.offset + first.cost @ point + store.model(point, before=k).sum()
        share = (cost - row.lower_bound) / (row.upper_bound - row.lower_bound)
        if proximal:
            # The incumbent is above the level, so the nearest point is on it.
            assert share == pytest.approx(alpha, abs=0.02)
        else:
            # The master's own solution would have a share of 0.
            assert 1e-4 < share < alpha


def test_fewer_distinct_duals_than_groups_give_fewer_groups():
    twins = replace(PROBLEM, blocks=[*PROBLEM.blocks[:2]] * 5)
    run = Run("adapt-g-s", twins, groups=6, max_iterations=1)
    assert run.groupings[0].labels in {(0, 1) * 5, (1, 0) * 5}
