"""The Benders loop: choose a point, solve blocks there, keep the cuts, group, solve the master.

It alone sees every owner of state. Each step is given what it needs, and returns its result.
"""

import math
from collections.abc import Callable
from functools import partial

from cebd import events
from cebd.benders import wording
from cebd.benders.bounds import BoundsCrossed, Estimate, Evaluation, estimate_of, gap
from cebd.benders.checkpoint import Found, checkpoint_of
from cebd.benders.choices import Strategy
from cebd.benders.cuts.store import Round
from cebd.benders.elasticity import least_level
from cebd.benders.evaluation.evaluator import Evaluator
from cebd.benders.extensive_form import Verdict, check_bounded
from cebd.benders.grouping import clustering
from cebd.benders.integer.master import IntegerMaster
from cebd.benders.integer.rounding import nearest_plan
from cebd.benders.lagrangian import recovery
from cebd.benders.master.builder import MasterBuilder
from cebd.benders.master.infeasibility import explain
from cebd.benders.master.interior import solve_by_barrier, suits_barrier
from cebd.benders.master.overlap import can_wait, overlapped
from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.master.projection import feasible_point, nudged
from cebd.benders.master.repair import repaired
from cebd.benders.recheck import Recheck
from cebd.benders.reporting import Reporter
from cebd.benders.snapshot import Snapshot
from cebd.benders.stabilisation.level_set import Target
from cebd.benders.stabilisation.stabiliser import Stabiliser
from cebd.benders.stages import MOST_REPEATS
from cebd.benders.state import State
from cebd.benders.timing import added
from cebd.checkpoint import Checkpoint
from cebd.control import Control
from cebd.errors import NumericalError
from cebd.memory import release_memory
from cebd.methods.base import Schedule
from cebd.pool.base import Pool
from cebd.problem import Bools, Floats, Solution
from cebd.subproblem.result import Results

# A pass has taught nothing if it lifts the master's model by less than this share of the tolerance.
_NOTHING_NEW = 0.002


class Loop:
    def __init__(self, state: State, control: Control, pool: Pool, reporter: Reporter) -> None:
        self._state, self._problem = state, state.problem
        self._control, self._pool, self._reporter = control, pool, reporter
        self._phase = reporter.timer.phase
        self._evaluator = Evaluator(state.problem, state.store, pool, reporter.timer)
        self._builder = MasterBuilder(state.problem.first, state.store, control)
        self._recheck = Recheck(state, self._evaluator, reporter)
        self._strategy = Strategy()

    def run(self, save: Callable[[Checkpoint], None]) -> events.Status:
        self._recheck.after_upgrade(self._now(), lambda: self._master().solve())
        while not self._finished():
            self._control.wait()
            if self._adopt_changes():
                continue
            if self._state.store.iterations >= (self._control.settings.max_iterations or math.inf):
                self._price_rounded_plan()
                return "optimal" if self._finished() else "iteration_limit"
            if self._state.stages.repeats >= MOST_REPEATS:
                raise self._reporter.stuck(self._state.proven_gap, self._evaluator.unfinished)
            self._choose_strategy()
            self._iterate(save)
            release_memory()
            self._control.end_iteration()
        return "optimal"

    def _iterate(self, save: Callable[[Checkpoint], None]) -> None:
        self._choose_prices()
        point, results, recovering = self._try_a_point()
        schedule = self._schedule()
        found = self._learn(point, results, recovering=recovering)
        self._regroup(schedule, len(results))
        if not self._master_can_wait():
            self._solve_master()
        self._record(len(results), found, save)

    def _try_a_point(self) -> tuple[Floats, Results, bool]:
        """The trial point, the results there, and whether it is a step of primal recovery."""
        opening = self._advance_stage()
        recovering = self._recovery_point() if opening is None else None
        given = recovering if opening is None else opening
        point = self._feasible(self._trial_point() if given is None else given)
        evaluate = partial(self._evaluate, point, in_full=given is not None)
        if not self._master_can_wait() or (master := self._master()).solved:
            return point, evaluate(), recovering is not None
        results = overlapped(self._problem, master, self._now(), self._reporter.timer, evaluate)
        if master.solved:
            self._solve_master()
        return point, results, recovering is not None

    # Step 0: the strategy and the stage.

    def _choose_strategy(self) -> None:
        state = self._state
        idle = state.stages.since_progress(len(state.store.rounds))
        workers = self._pool.status().workers
        self._strategy, decisions = state.policy.choose(self._control.settings, workers, idle)
        self._reporter.decisions(*decisions)

    def _choose_prices(self) -> None:
        state = self._state
        idle = state.stages.since_progress(len(state.store.rounds))

        def duals() -> Floats:
            with self._phase("master"):
                return self._master().solve().duals

        wanted, passes = self._strategy.priced_budgets, state.store.passes(idle)
        self._reporter.decisions(state.lagrangian.start_or_stop(wanted, self._now(), passes, duals))

    def _advance_stage(self) -> Floats | None:
        """Returns a point to price again, if the blocks have just become dearer."""
        stages, before = self._state.stages, self._now()
        self._reporter.decisions(stages.advance(before, self._strategy))
        again = self._choose_penalties()
        penalties = self._state.elasticity.penalties
        self._evaluator.load(coarse=stages.stage == "coarse", penalties=penalties)
        left_coarse = before.stage == "coarse" and stages.stage != "coarse"
        return before.centre if left_coarse and math.isfinite(before.upper) else again

    def _choose_penalties(self) -> Floats | None:
        """Returns the best point with elastic blocks, if a penalty has just been raised."""
        state, strategy = self._state, self._strategy
        # Priced budgets and group solves have estimates of their own to steer by.
        wanted = strategy.elastic and not (strategy.priced_budgets or strategy.group_solves)
        wanted &= state.stages.stage == "relaxation"
        if wanted and state.stages.candidate is None:
            self._solve_master(needs_point=True)
        self._reporter.decisions(state.elasticity.start_or_stop(wanted, self._now()))
        point, decision = state.elasticity.raise_penalties(self._now())
        self._reporter.decisions(decision)
        return point

    # Step 1: the trial point.

    def _trial_point(self) -> Floats:
        if self._state.stages.candidate is None:
            self._solve_master(needs_point=True)
        point = self._regularised()
        if point is self._candidate() and self._master_can_wait() and not self._master().solved:
            self._solve_master(needs_point=True)
            return self._regularised()
        return point

    def _regularised(self) -> Floats:
        """The master's candidate itself, if no step is found."""
        state = self._state
        point, now = self._candidate(), self._now()
        if now.stage == "integer":
            point = self._integer_point(point)
        # After a repeat, only the master's own solution is sure to teach something.
        elif now.iterations and not now.repeats:
            with self._phase("level_set"):
                if state.lagrangian.steers(now):
                    guided = state.lagrangian.update_prices(self._master(), now)
                    target = guided.target(self._master(), self._now(), point)
                    return self._stabiliser().step_to(target, point)
                if factor := state.elasticity.overbuilding(now):
                    return self._stabiliser().overbuilt(point, factor)
                if (elastic := state.elasticity.best) and elastic.point is now.centre:
                    floor = least_level(now)
                    aim = self._master().programme, now.centre, point, now.lower, now.upper, floor
                    return self._stabiliser().step_to(Target(*aim), point)
                return self._stabiliser().step(point, state.box)
        with self._phase("master"):
            return nudged(self._master(), self._now(), point)

    def _integer_point(self, candidate: Floats) -> Floats:
        """Keep the master's integers and regularise the rest. Round those it left fractional."""
        point = self._with_integers_of(candidate, self._integer_master().searched)
        with self._phase("master"):
            integer_master = self._integer_master()
            if (plan := integer_master.rounded(point)) is not None:
                return plan
            self._offer_bound(integer_master.solve_around(point))
        return self._with_integers_of(self._candidate(), self._problem.first.integer)

    def _with_integers_of(self, candidate: Floats, integer: Bools) -> Floats:
        with self._phase("level_set"):
            target = self._integer_master().target(candidate, integer)
            return self._stabiliser().step_to(target, candidate) if target else candidate

    def _recovery_point(self) -> Floats | None:
        """With priced budgets: a plan that is forecast to keep the limits, if it is time."""
        lagrangian, now = self._state.lagrangian, self._now()
        if not (centre := lagrangian.ready_for_recovery(now)):
            return None
        with self._phase("level_set"):
            fixed, stabiliser = self._integer_master().searched, self._stabiliser()
            point = recovery.short_step(centre, lagrangian.prices, fixed, stabiliser)
        with self._phase("master"):
            return None if point is None else self._nearest_plan(point, centre.responses)

    # Step 2: the subproblems.

    def _evaluate(self, point: Floats, in_full: bool) -> Results:
        state, now, strategy = self._state, self._now(), self._strategy
        to_certify = now.gap <= now.tol and not state.stages.certified
        in_full |= to_certify or now.repeats > 0 or state.grouper.is_stale(strategy)
        state.stages.certified = in_full or strategy.method.solves_all(self._schedule())
        # After a repeat, only fixed budgets are sure to teach something.
        prices = None if now.repeats else state.lagrangian.column_prices()
        if not state.stages.certified:
            return self._evaluator.solve(point, state.grouper.representatives(), prices)
        if strategy.early_exit and math.isfinite(now.upper) and not in_full:
            return self._evaluator.solve_partially(point, prices, now.upper)
        return self._evaluator.solve(point, None, prices)

    # Step 3: the cuts, and the upper bound.

    def _learn(self, point: Floats, results: Results, *, recovering: bool) -> Found:
        state, store, before = self._state, self._state.store, self._now()
        self._reporter.solved(results)
        elastic = state.elasticity.penalties is not None
        if not elastic:
            check_bounded(self._problem, self._pool, results)
        news, negligible = store.lift(point, results), _NOTHING_NEW * before.absolute_tol
        if any(result.linked is not None for result in results.values()):
            point = state.lagrangian.as_bought(point, results)
            best, priced = self._learn_priced(point, results, recovering)
            news += max(before.upper - state.lagrangian.merit(priced), 0) if priced else 0
            # A feasibility cut may exclude its point by less than the master can see.
            again = not priced and store.has_solved(point, results, MOST_REPEATS)
            repeated = not recovering and (news < negligible or again)
        else:
            best, priced = self._offer_plan(point, results), None
            if elastic:
                best = self._learn_elastic(point, results) or best
            # A master that sums cuts may learn from one that the store already has.
            exact = before.stage == "integer" and not self._strategy.method.grouped_cuts
            known = exact and len(results) == len(self._problem.blocks) and news < negligible
            repeated = not best and (known or store.has_solved(point, results, MOST_REPEATS))
        store.rounds.append(self._round_of(point, results))
        state.stages.repeats = state.stages.repeats + 1 if repeated else 0
        state.solves += len(results)
        if best and before.incumbent and not math.isfinite(state.bounds.lower):
            state.box.note_step(best.point - before.centre)
        return best, priced

    def _round_of(self, point: Floats, results: Results) -> Round:
        return Round.of(self._problem, point, results)

    def _learn_elastic(self, point: Floats, results: Results) -> Solution | Estimate | None:
        """Returns a new incumbent, if sharing the budgets out again gives one."""
        elasticity, before = self._state.elasticity, self._now()
        made = Round.of(self._problem, point, results)
        self._reporter.decisions(elasticity.observe(before.iterations, made, results))
        if (plan := elasticity.recovered(point, results, before, self._evaluator.solve)) is None:
            return None
        plan = self._feasible(plan)
        return self._offer_plan(plan, self._evaluator.solve(plan))

    def _learn_priced(self, point: Floats, results: Results, recovering: bool) -> Found:
        lagrangian, now = self._state.lagrangian, self._now()
        if (estimate := estimate_of(self._problem, point, results)) is None:
            return None, None
        priced = lagrangian.observe(estimate, results, now, as_centre=recovering)
        if priced is not lagrangian.centre(now.stage):
            return None, priced
        if now.stage == "coarse":
            self._reporter.sketch(estimate)
        elif not now.incumbent or estimate.objective < now.incumbent.objective:
            point, changed = recovery.rebalanced(self._problem, lagrangian.budgets, point)
            return self._offer_plan(point, results | self._evaluator.solve(point, changed)), priced
        return None, priced

    def _offer_plan(self, point: Floats, results: Results) -> Solution | Estimate | None:
        """Returns the stage's new incumbent, if the results make one."""
        state, stages = self._state, self._state.stages
        if stages.stage == "coarse":
            estimate = estimate_of(self._problem, point, results)
            if not estimate or (stages.coarse and stages.coarse.objective <= estimate.objective):
                return None
            stages.coarse = estimate
            self._reporter.sketch(estimate)
            return estimate
        try:
            evaluation = Evaluation(point, results, tuple(state.lagrangian.prices.tolist()))
            solution = state.bounds.offer_plan(evaluation, integer=stages.stage == "integer")
        except BoundsCrossed as crossing:
            self._recheck.after_crossing(self._now(), crossing)
            return state.incumbent
        if solution:
            self._reporter.incumbent(solution)
        return solution

    # Step 4: the groups.

    def _regroup(self, schedule: Schedule, solved: int) -> None:
        grouper, store = self._state.grouper, self._state.store
        if basis := grouper.due(self._strategy, schedule, len(store.rounds), solved):
            if grouper.needs_import(basis, self._strategy):
                with self._phase("build"):
                    clustering.load()
            with self._phase("clustering"):
                made = grouper.regroup(basis, self._strategy, store, self._control.wait)
            self._reporter.grouped(made)

    # Step 5: the master, and the lower bound.

    def _master_can_wait(self) -> bool:
        if self._state.stages.candidate is None or not self._strategy.analytic_centre:
            return False
        with self._phase("master"):
            return can_wait(self._master(), self._now(), self._strategy)

    def _solve_master(self, *, needs_point: bool = False) -> None:
        with self._phase("master"):
            master, now = self._master(), self._now()
            waited = not master.solved and can_wait(master, now, self._strategy)
            if waited and suits_barrier(master.programme):
                solve_by_barrier(self._problem, master, now)
            solution = master.solve()
            if solution.status == "unfinished":
                self._reporter.warn(wording.REPAIRED)
                near = [self._now().centre, *(past.point for past in self._state.store.rounds[-1:])]
                solution = repaired(self._master(), near)
            if self._state.stages.stage == "integer" and solution.status == "optimal":
                self._offer_bound(solution)
                if (now := self._now()).converged and not needs_point:
                    self._state.stages.candidate = None
                    return
                if now.stage == "integer" and now.solution:
                    solution = self._integer_master().solve()
            self._offer_bound(solution)

    def _offer_bound(self, solution: MasterSolution) -> None:
        """Offer a master's bound, and keep its point as the candidate."""
        state, first = self._state, self._problem.first
        try:
            if solution.bound:
                state.bounds.offer_bound(solution.bound, integer=state.stages.stage == "integer")
        except BoundsCrossed as crossing:
            self._recheck.after_crossing(self._now(), crossing)
            return self._offer_bound(self._master().solve())
        if solution.status == "infeasible":
            raise Verdict("infeasible", explain(self._problem, state.store, self._evaluator.missed))
        if solution.status == "unfinished":
            raise NumericalError("no algorithm gave the master an answer that passes the checks")
        if solution.status == "unbounded":
            if state.box.has_grown_suspicious():
                check_bounded(self._problem, self._pool)
            solution = state.box.solve(self._master(), self._now())
        state.stages.candidate = solution.values[: len(first.cost)].clip(first.lower, first.upper)

    # Between iterations.

    def _record(self, solved: int, found: Found, save: Callable[[Checkpoint], None]) -> None:
        """Take the iteration's measurements, save it, and only then tell of it."""
        state, now, strategy = self._state, self._now(), self._strategy
        seconds, workers = self._reporter.timer.lap(), self._pool.status().workers
        state.seconds = added(state.seconds, seconds)
        if now.stage == "relaxation":
            state.policy.measure(seconds, solved)
        state.stages.note_progress(now)
        save(checkpoint_of(state, found, renewed=self._recheck.take_unsaved()))
        shown, groups = self._shown(now)
        knobs = events.Knobs(groups or strategy.groups, strategy.regroup_every, strategy.warm_start)
        work = {"solved": solved, "master_cuts": self._master().cuts, "groups": groups}
        self._reporter.explained(now, state.store, state.grouper.labels)
        self._reporter.iteration(
            shown, strategy.method.name, seconds, knobs, workers=workers, **work
        )

    def _shown(self, now: Snapshot) -> tuple[Snapshot, int]:
        """Where the run stands for its reports, and how many groups are in use."""
        grouped = self._strategy.method.groups_by != "none"
        return now, len(self._state.grouper.representatives()) if grouped else 0

    def _finished(self) -> bool:
        state, best = self._state, self._state.bounds.plan or self._state.incumbent
        plan = isinstance(best, Solution) and not best.relaxed and state.stages.certified
        return plan and gap(self._problem, state.bounds.lower, best) <= self._control.settings.tol

    def _adopt_changes(self) -> bool:
        workers = self._control.settings.workers
        if not self._control.adopt_changes():
            return False
        if self._control.settings.workers != workers:
            self._pool.resize(self._control.settings.workers)
        self._reporter.changed()
        return True

    def _price_rounded_plan(self) -> None:
        """End with a plan and a true upper bound, where the incumbent is fractional or coarse.

        This is no iteration and is not saved, so a resumed run goes on as if it had not stopped.
        """
        stages, best = self._state.stages, self._best_point()
        if best is None:
            return
        with self._phase("master"):
            point = self._nearest_plan(best)
        if point is not None:
            stages.enter("integer")
            self._evaluator.load(coarse=False)
            point = self._feasible(point)
            if self._offer_plan(point, self._evaluator.solve(point)):
                stages.certified = True
                self._reporter.rounded_at_limit()

    def _best_point(self) -> Floats | None:
        """The incumbent's point, unless there is none or it is a plan already."""
        best = self._state.incumbent or self._state.bounds.solution
        is_plan = isinstance(best, Solution) and not best.relaxed
        return None if best is None or is_plan else best.point

    # What the steps are given.

    def _now(self) -> Snapshot:
        return self._state.snapshot(self._control.settings.tol)

    def _schedule(self) -> Schedule:
        strategy, iteration = self._strategy, len(self._state.store.rounds)
        return Schedule(
            regrouping=iteration % strategy.regroup_every == 0,
            warming_up=iteration < strategy.warm_start,
            integer_stage=self._state.stages.stage == "integer",
        )

    def _master(self) -> Master:
        return self._builder.master(self._strategy.method, self._state.grouper.labels)

    def _candidate(self) -> Floats:
        assert self._state.stages.candidate is not None
        return self._state.stages.candidate

    def _stabiliser(self, now: Snapshot | None = None) -> Stabiliser:
        state, now = self._state, now or self._now()
        given = self._problem, self._master(), state.store, now, self._strategy, self._pool
        return Stabiliser(*given, state.lagrangian.priced_columns())

    def _integer_master(self) -> IntegerMaster:
        state = self._state
        given = self._problem, self._master(), state.store, self._now(), self._strategy, self._pool
        return IntegerMaster(*given, state.lagrangian.guide)

    def _nearest_plan(self, point: Floats, held: Floats | None = None) -> Floats | None:
        return nearest_plan(self._problem, self._state.store, self._pool, point, held)

    def _feasible(self, point: Floats) -> Floats:
        whole = self._state.stages.stage == "integer"
        with self._phase("master"):
            return feasible_point(self._problem, self._state.store, point, whole).copy()
