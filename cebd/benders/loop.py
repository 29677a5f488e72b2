"""The one Benders loop. An iteration chooses a point, solves blocks there, groups, and bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cebd import events
from cebd.benders import bounds, features, grouping, level_set, unbounded
from cebd.benders.assembly import Assembly
from cebd.benders.cuts import Round
from cebd.benders.infeasible import explain
from cebd.benders.master import MasterSolution
from cebd.benders.methods import METHODS, Method
from cebd.benders.methods.schedule import Schedule
from cebd.benders.mip import solve_mip
from cebd.benders.narrator import Narrator, added
from cebd.benders.state import State, priced
from cebd.benders.whole import whole_programme
from cebd.checkpoint import Checkpoint
from cebd.control import Control
from cebd.errors import SolverError
from cebd.pool.base import BlockResult, Pool
from cebd.problem import Floats, Solution


class Verdict(Exception):
    """The problem has no optimum."""

    def __init__(self, status: events.Status, message: str) -> None:
        super().__init__(message)
        self.status: events.Status = status


class Loop:
    def __init__(self, state: State, control: Control, pool: Pool, narrator: Narrator) -> None:
        self.state, self.control, self.pool, self.narrator = state, control, pool, narrator
        self.problem = state.problem
        self.assembly = Assembly(state, control)
        self.violated: dict[int, tuple[int, ...]] = {}
        self.known_bounded = False

    @property
    def method(self) -> Method:
        return METHODS[self.control.settings.method]

    def run(self, save: Callable[[Checkpoint], None]) -> events.Status:
        state, control = self.state, self.control
        self.pool.load(self.problem.blocks)
        while True:
            self.narrator.iteration = state.iterations
            if self.converged() and not self.needs_integer_stage():
                return "optimal"
            control.wait()
            if self.adopt_changes():
                continue
            if state.iterations >= (control.settings.max_iterations or math.inf):
                self.price_rounded_plan()
                return "iteration_limit"
            if self.converged():
                state.enter("integer")
            self.iterate(save)
            control.end_iteration()

    def converged(self) -> bool:
        return self.state.marks.certified and self.state.gap <= self.control.settings.tol

    def needs_integer_stage(self) -> bool:
        return self.state.incumbent is not None and self.state.incumbent.relaxed

    def adopt_changes(self) -> bool:
        workers = self.control.settings.workers
        if not self.control.adopt_changes():
            return False
        settings = self.control.settings
        if settings.workers != workers:
            self.pool.resize(settings.workers)
        self.narrator.tell(events.Changed, iteration=self.state.iterations, settings=settings)
        return True

    def iterate(self, save: Callable[[Checkpoint], None]) -> None:
        state, settings, method = self.state, self.control.settings, self.method
        iteration = state.iterations
        schedule = Schedule(
            regrouping=iteration % settings.regroup_every == 0,
            warming_up=iteration < settings.warm_start,
            integer_stage=state.marks.stage == "integer",
        )
        point = self.choose_point()
        blocks = self.choose_blocks(schedule)
        results = self.solve_blocks(point, blocks)
        self.narrator.solved(results)
        self.learn(point, results)
        if self.needs_grouping() or method.regroups(schedule):
            self.regroup()
        self.bound()

        seconds = self.narrator.lap()
        state.marks.seconds = added(state.marks.seconds, seconds)
        save(state.checkpoint())
        self.narrator.tell(
            events.Iteration,
            iteration=iteration,
            stage=state.marks.stage,
            method=method.name,
            **self.narrator.bounds(state.lower, state.upper, state.gap),
            solved=len(blocks),
            master_cuts=self.assembly.master(method).cuts,
            groups=len(state.grouping) if state.grouping and method.groups_by != "none" else 0,
            workers=self.pool.status().workers,
            seconds=seconds,
        )

    def choose_point(self) -> Floats:
        state, first = self.state, self.problem.first
        if state.candidate is None:
            self.bound()
        assert state.candidate is not None
        if not state.iterations or not math.isfinite(state.lower):
            return state.candidate
        integer_stage = state.marks.stage == "integer"
        spread = state.upper - state.lower
        if not math.isfinite(spread):
            if integer_stage:
                return state.candidate
            # No feasible point yet. One from the inside is likelier to be feasible than a vertex.
            spread = max(abs(state.lower), 1.0)
        with self.narrator.phase("level_set"):
            alpha = self.control.settings.alpha
            master = self.assembly.master(self.method)
            region = level_set.level_set(master.programme, state.lower + alpha * spread)
            if integer_stage:
                whole = np.flatnonzero(first.integer)
                lower, upper = region.lower.copy(), region.upper.copy()
                lower[whole] = upper[whole] = state.candidate[whole]
                region = replace(region, lower=lower, upper=upper)
            values = level_set.interior_point(region, self.control)
            point = level_set.usable(
                first, region, values, (1 - alpha) * spread / master.thetas / 2
            )
        return state.candidate if point is None else point

    def choose_blocks(self, schedule: Schedule) -> Sequence[int]:
        state = self.state
        to_certify = state.gap <= self.control.settings.tol
        if self.method.solves_all(schedule) or to_certify or self.needs_grouping():
            return range(len(self.problem.blocks))
        assert state.grouping is not None
        return sorted(state.grouping.representatives.tolist())

    def solve_blocks(self, point: Floats, blocks: Sequence[int]) -> dict[int, BlockResult]:
        with self.narrator.phase("subproblems", len(blocks)):
            results = self.pool.solve(
                point, blocks, lambda done: self.narrator.progress("subproblems", done, len(blocks))
            )
        return dict(zip(blocks, results, strict=True))

    def learn(self, point: Floats, results: dict[int, BlockResult]) -> None:
        state = self.state
        statuses = {result.status for result in results.values()}
        state.marks.certified = len(results) == len(self.problem.blocks)
        if "unbounded" in statuses and "infeasible" not in statuses and state.marks.certified:
            name = next(self.problem.blocks[i].name for i in results if results[i].value == -np.inf)
            raise Verdict("unbounded", f"unbounded: the cost of subproblem {name} has no limit")
        self.violated |= {i: result.violated for i, result in results.items() if result.violated}
        state.store.rounds.append(Round.of(self.problem, point, results))
        state.marks.solves += len(results)
        solution = self.solution(point, results)
        if solution and solution.objective < state.upper:
            if not math.isfinite(state.lower) and state.incumbent:
                state.marks.radius *= unbounded.GROWTH
            state.incumbent = solution
            self.narrator.incumbent(solution)

    def solution(self, point: Floats, results: dict[int, BlockResult]) -> Solution | None:
        blocks = self.problem.blocks
        if len(results) < len(blocks) or any(r.status != "optimal" for r in results.values()):
            return None
        costs = np.array([block.weight * results[i].value for i, block in enumerate(blocks)])
        measures = [results[i].measures for i in range(len(blocks))]
        return priced(self.problem, point, costs, measures)

    def grouping_recipe(self) -> str:
        settings, basis = self.control.settings, self.method.groups_by
        return basis if basis == "all" else f"{basis} {settings.groups} {settings.seed}"

    def needs_grouping(self) -> bool:
        if self.method.groups_by == "none":
            return False
        return self.grouping_recipe() != self.state.marks.grouped_by

    def regroup(self) -> None:
        state, settings, basis = self.state, self.control.settings, self.method.groups_by
        iteration = state.iterations - 1
        with self.narrator.phase("clustering"):
            if basis == "inputs":
                data = features.input_features(self.problem)
            else:
                data = features.dual_features(self.problem, state.store.completed(iteration))
            groups = 1 if basis == "all" else settings.groups
            components = grouping.principal_components(data)
            wide = data.shape[1] > len(data) > groups
            labels = grouping.cluster(
                components if wide and basis == "inputs" else data,
                groups,
                settings.seed,
                self.control.wait,
            )
            made, moved = grouping.regroup(data, labels, state.grouping)
        state.groupings[iteration] = made
        state.marks.grouped_by = self.grouping_recipe()
        self.narrator.tell(
            events.Grouped,
            iteration=iteration,
            basis=basis,
            labels=tuple(made.labels.tolist()),
            representatives=tuple(made.representatives.tolist()),
            moved=moved,
            projection=tuple((float(f"{x:.4g}"), float(f"{y:.4g}")) for x, y in components[:, :2]),
        )

    def bound(self) -> None:
        """Solve the master for a lower bound and a candidate."""
        state, first = self.state, self.problem.first
        with self.narrator.phase("master"):
            master = self.assembly.master(self.method)
            solution = master.solve()
            if state.marks.stage == "integer" and solution.status == "optimal":
                state.lower = max(state.lower, solution.bound)
                if self.converged():
                    state.candidate = None
                    return self.check_bounds()
                solution = self.solve_integer_master()
            if solution.status == "infeasible":
                if state.incumbent:
                    raise SolverError("the master lost a known solution to round-off")
                raise Verdict("infeasible", explain(self.problem, state.store, self.violated))
            if solution.status == "unbounded":
                self.check_bounded()
                zero = np.clip(0.0, first.lower, first.upper)
                centre = state.incumbent.point if state.incumbent else zero
                values, state.marks.radius = unbounded.boxed_point(
                    master, centre, state.marks.radius, state.upper, self.control
                )
            else:
                values = solution.values[: len(first.cost)]
        state.lower = max(state.lower, solution.bound)
        state.candidate = np.clip(values, first.lower, first.upper)
        self.check_bounds()

    def solve_integer_master(self) -> MasterSolution:
        programme = self.assembly.master(self.method).with_integers()
        options = {"mip_rel_gap": self.control.settings.tol / 4, "mip_abs_gap": 0.0}
        return self.pool.call(solve_mip, programme, options)

    def check_bounds(self) -> None:
        state = self.state
        if bounds.crossed(state.lower, state.upper, state.gross):
            excess = (state.lower - state.upper) * abs(self.problem.unit)
            state.lower = -math.inf
            raise SolverError(
                f"the bounds crossed by {excess:.3g}, more than round-off: "
                "look for very large or very small numbers in the model"
            )

    def check_bounded(self) -> None:
        state = self.state
        if self.known_bounded or state.marks.radius < unbounded.SUSPICIOUS_RADIUS:
            return
        relaxed = replace(whole_programme(self.problem), integer=None)
        if self.pool.call(solve_mip, relaxed, {}).status == "unbounded":
            point = state.store.rounds[-1].point
            name = self.problem.first.names[int(np.abs(point).argmax())]
            raise Verdict(
                "unbounded", f"unbounded: the objective improves without limit as {name} moves"
            )
        self.known_bounded = True

    def price_rounded_plan(self) -> None:
        """At the iteration limit, turn a fractional incumbent into a plan with a true cost."""
