"""The loop with group solves: search with representatives, and solve every block only to prove.

A search takes level-set steps on a forecast of the cost, and solves a few blocks at each. Every cut
that it makes is a true cut, and goes to the store. Its best point is then priced in a full pass,
which gives a true upper bound and the anchor of the next search. The plain loop takes over when
a search would cost more than it saves.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cebd.benders.bounds import Estimate, costed
from cebd.benders.checkpoint import Found
from cebd.benders.choices import Choice, Decision
from cebd.benders.coupling import chained
from cebd.benders.cuts.store import Cuts, Round
from cebd.benders.extensive_form import check_bounded
from cebd.benders.grouping import clustering
from cebd.benders.grouping.partition import Grouping
from cebd.benders.loop import Loop
from cebd.benders.master.problem import Master, MasterSolution
from cebd.benders.reporting import Reporter
from cebd.benders.representatives import groups, plans
from cebd.benders.representatives.forecast import Forecast
from cebd.benders.representatives.library import DualLibrary
from cebd.benders.representatives.master import GroupMaster
from cebd.benders.representatives.moves import MOST_STEPS, Move, Outlook, next_move
from cebd.benders.representatives.progress import too_dear
from cebd.benders.representatives.search import Search
from cebd.benders.snapshot import Snapshot
from cebd.benders.stabilisation.level_set import Target
from cebd.benders.state import State
from cebd.checkpoint import Checkpoint
from cebd.control import Control
from cebd.memory import release_memory
from cebd.pool.base import Pool
from cebd.problem import Floats, Solution
from cebd.settings import AUTO
from cebd.subproblem.result import Results

# Tuned on the bundled cases.
# An anchored step also solves this many blocks for each group, those that the cuts know worst.
_PROBES = 0.5
# Before a pass that may be the last, it solves this share of all blocks, to find any shortage.
_SCREENED = 1 / 12
# With more blocks than this, the plain loop goes on with the groups' master.
_MANY_BLOCKS = 400
# In multiples of the tolerance, the gap below which a step's master is tightened in full.
_PROVABLE = 3
# The master of new groups starts with cuts at this many of the last trial points.
_CARRIED = 4


def like_after_like(grouping: Grouping) -> list[int]:
    """The order for a pass, as a block with no basis of its own starts from the last one's."""
    order: list[int] = np.argsort(grouping.labels, kind="stable").tolist()
    return order


class GroupLoop(Loop):
    def __init__(self, state: State, control: Control, pool: Pool, reporter: Reporter) -> None:
        super().__init__(state, control, pool, reporter)
        self._progress, self._count = state.group_solves, len(state.problem.blocks)
        self._library = DualLibrary(state.problem.blocks[:0])
        self._search: Search | None = None
        self._group_master: GroupMaster | None = None
        self._steps = self._solves = self._grouped_at = 0

    def _iterate(self, save: Callable[[Checkpoint], None]) -> None:
        turned = self._progress.note_knobs(self._control.settings)
        if self._is_searching(turned) and (done := self._search_once(turned)):
            return self._record(*done, save)
        self._search = None
        if self._strategy.group_solves and self._schedule().warming_up:
            self._strategy = replace(self._strategy, early_exit=False)
        return super()._iterate(save)

    # Whether to search.

    def _is_searching(self, turned: bool) -> bool:
        state, progress, strategy, now = self._state, self._progress, self._strategy, self._now()
        possible = strategy.group_solves and now.stage != "integer" and not now.repeats
        if not possible or now.iterations < strategy.warm_start or chained(self._problem):
            progress.suspend()
            return False
        has_centre = bool(now.incumbent or state.lagrangian.centre(now.stage))
        if progress.start(now.gap, has_centre=has_centre, turned=turned):
            coarse = strategy.coarse_start and state.stages.coarse_possible
            if not progress.anchored and coarse and now.stage != "coarse":
                state.stages.enter("coarse")
                self._reporter.decisions(Decision(Choice.COARSE_MODEL))
            state.bounds.keeps_plans = bool(self._problem.first.integer.any())
        return progress.phase == "searching"

    def _stop(self, reason: Decision) -> None:
        self._progress.stop(reason)
        self._state.stages.candidate = None
        self._reporter.decisions(reason)

    # One iteration of a search.

    def _search_once(self, turned: bool) -> tuple[int, Found] | None:
        """The number of solves and what they found, or None to let the plain loop iterate."""
        state, search = self._state, self._search
        if state.stages.stage == "coarse" and not self._strategy.coarse_start:
            centre, self._progress.anchored = self._now().centre, False
            state.stages.enter("relaxation")
            self._reporter.decisions(Decision(Choice.FULL_MODEL_AS_ASKED))
            return self._regroup_at(centre)
        if search is None or search.master.outdated:
            self._steps = self._solves = 0
            return self._regroup_at(self._now().centre)
        with self._phase("level_set"):
            if state.lagrangian.steers(now := self._now()):
                state.lagrangian.update_prices(self._master(), now)
            aim = search.target()
        if aim is None:
            self._stop(Decision(Choice.PLAIN_AS_NO_FORECAST))
            return None
        target, outlook = aim[0], self._outlook(search, aim[0], turned)
        move, best = next_move(outlook), target.centre
        if move is Move.STEP:
            with self._phase("level_set"):
                point = self._stabiliser(self._seen(outlook)).step_to(target, target.optimum)
            return self._step(search, self._feasible(point))
        if move is Move.REGROUP:
            return self._regroup_at(best)
        if move is Move.REAL_BLOCKS:
            self._leave_coarse(outlook.gap)
            return self._regroup_at(plans.without_traces(self._problem, target))
        if move is Move.PROVE:
            return self._prove(search, target)
        if move is Move.FIX_INTEGERS:
            with self._phase("master"):
                point = plans.with_searched_integers(self._stabiliser(self._seen(outlook)), target)
            search.fix(np.flatnonzero(self._problem.first.integer))
            self._steps = 0
            return self._step(search, self._rounded(point), int(_SCREENED * self._count))
        if move is Move.END:
            self._stop(Decision(Choice.PLAIN_AS_SEARCHED))
            return None
        self._start_prices(outlook, aim[1])
        if move is Move.FIRST_PLAN:
            self._leave_coarse(outlook.gap)
            best = self._rounded(plans.without_traces(self._problem, target))
        elif outlook.anchor is not None and not outlook.fixed:
            best = plans.towards(self._problem, best, state.stages.candidate)
        return self._pass(search.forecast.grouping, best, target)

    def _outlook(self, search: Search, target: Target, turned: bool) -> Outlook:
        now, anchored, settings = self._now(), self._progress.anchored, self._control.settings
        if anchored and settings.method == AUTO and settings.given("regroup_every") is None:
            self._strategy = replace(self._strategy, regroup_every=MOST_STEPS)
        plan = self._state.bounds.solution
        return Outlook(
            best=target.upper,
            least=target.lower,
            anchor=now.upper if anchored else None,
            plan=plan.objective if plan and not plan.relaxed else math.inf,
            lower=now.lower,
            tol=now.tol,
            steps=self._steps,
            passes=self._solves / self._count,
            group_size=self._count / len(search.forecast.grouping),
            coarse=now.stage == "coarse",
            budgets=bool(self._state.lagrangian.budgets),
            integers=bool(self._problem.first.integer.any()),
            fixed=search.fixed is not None,
            stale=turned or now.iterations - self._grouped_at >= self._strategy.regroup_every,
        )

    def _seen(self, outlook: Outlook) -> Snapshot:
        """The run as the forecast sees it."""
        return replace(self._now(), gap=outlook.gap, absolute_tol=outlook.tol * outlook.scale)

    def _regroup_at(self, point: Floats) -> tuple[int, Found]:
        """Make groups, with their forecast and master, and solve their representatives."""
        state, store, anchored = self._state, self._state.store, self._progress.anchored
        self._evaluator.load(coarse=state.stages.stage == "coarse")
        if not clustering.is_loaded():
            with self._phase("build"):
                clustering.load()
        solves, previous = store.recent_solves(MOST_STEPS), state.grouper.latest
        with self._phase("clustering"):
            # At the first point nothing is built, and every block's duals are the same.
            duals = (self._highest_at(point), point) if len(store.rounds) > 1 else None
            given = state.policy.kinds, duals, solves, previous, self._strategy
            made = groups.regrouped(self._problem, *given, self._control.wait)
        self._grouped_at = len(store.rounds)
        state.grouper.adopt(self._grouped_at, made.grouping)
        self._reporter.grouped(made)
        with self._phase("master"):
            if self._library.blocks is not self._evaluator.blocks:
                self._library = DualLibrary(self._evaluator.blocks)
                release_memory()
            centre = self._now().centre
            anchor = (centre, store.highest_at(centre)) if anchored else None
            forecast = Forecast(self._problem, made.grouping, anchor)
            master = GroupMaster(
                self._problem.first, store, made.grouping, solves * anchored, self._control
            )
            for trial in self._search.trials[-_CARRIED:] if self._search else ():
                master.tighten(trial.point, self._highest_at(trial.point), 0.0)
        self._search = Search(forecast, master, state.lagrangian, state.stages.stage)
        self._group_master = master
        if not anchored:
            point = self._feasible(forecast.evened(point))
        return self._step(self._search, point, opening=True)

    def _step(
        self, search: Search, point: Floats, probes: int = 0, *, opening: bool = False
    ) -> tuple[int, Found]:
        state, store, anchored = self._state, self._state.store, self._progress.anchored
        blocks = search.forecast.grouping.representatives
        if anchored and not opening:
            probes = max(probes, int(_PROBES * len(blocks)))
            blocks = np.append(blocks, self._evaluator.least_known(point, probes, blocks))
        prices = state.lagrangian.column_prices()
        results = self._evaluator.solve(point, sorted(blocks.tolist()), prices, duals=True)
        self._reporter.solved(results)
        check_bounded(self._problem, self._pool, results)
        with self._phase("master"):
            self._library.add(results)
            made = Round.of(self._problem, state.lagrangian.as_bought(point, results), results)
            if anchored:
                made = self._library.with_deepest(
                    made, store, self._now().absolute_tol, len(blocks)
                )
            elif opening:
                made = self._library.with_deepest(made, store, 0.0, self._count)
            store.rounds.append(made)
            # Far from the optimum nearly every shared cut is news, and too many to keep.
            highest = store.highest_at(point) if anchored else self._highest_at(point)
            feasible = all(result.status == "optimal" for result in results.values())
            search.note(point, highest, feasible=feasible and not made.feasibility)
        state.solves += len(results)
        self._steps, self._solves = self._steps + 1, self._solves + len(results)
        if feasible and not anchored and min(search.trials, key=search.cost) is search.trials[-1]:
            self._reporter.sketch(self._sketch(search, results))
        # The lower bound is worth tightening only once there is a plan that it might prove.
        if (now := self._now()).gap < _PROVABLE * now.tol:
            self._solve_master()
        else:
            super()._solve_master()
        return len(results), (None, None)

    def _prove(self, search: Search, target: Target) -> tuple[int, Found]:
        """A step to where the true master still promises more than the forecast does."""
        self._solve_master()
        now, candidate = self._now(), self._candidate()
        with self._phase("level_set"):
            upper = max(target.upper, now.lower)
            target = Target(search.master.programme, target.centre, candidate, now.lower, upper)
            point = self._stabiliser().step_to(target, candidate)
        return self._step(search, self._feasible(point), int(_SCREENED * self._count))

    def _pass(self, grouping: Grouping, point: Floats, target: Target) -> tuple[int, Found]:
        state, before = self._state, self._now()
        self._evaluator.load(coarse=before.stage == "coarse")
        point, order = self._feasible(point), like_after_like(grouping)
        results = self._evaluator.solve(point, order, state.lagrangian.column_prices())
        state.stages.certified = True
        found = self._learn(point, results, recovering=False)
        self._search = None
        self._solve_master()
        reason = self._progress.after_pass(before, now := self._now(), target.upper)
        if not reason and now.stage != "coarse":
            reason = self._too_dear(target, len(grouping))
        if reason:
            self._stop(reason)
        return len(results), found

    def _too_dear(self, target: Target, count: int) -> Decision | None:
        """The reason not to search from an anchor with so many groups, if passes are cheaper."""
        free = len(plans.free_columns(self._problem, target))
        reason = too_dear(free, int(count * (1 + _PROBES)), self._count)
        return None if self._strategy.insists else reason

    def _highest_at(self, point: Floats) -> Cuts:
        """Every block's highest cut at a point, whether it is stored or shared."""
        return self._state.store.highest_at(point, self._library.cuts(point))

    def _start_prices(self, outlook: Outlook, least: MasterSolution) -> None:
        wanted, lagrangian = self._strategy.priced_budgets, self._state.lagrangian
        decision = lagrangian.start_or_stop(wanted, self._seen(outlook), 0, lambda: least.duals)
        self._reporter.decisions(decision)

    def _leave_coarse(self, gap: float) -> None:
        if self._state.stages.stage == "coarse":
            self._state.stages.enter("relaxation")
            self._reporter.decisions(Decision(Choice.FULL_MODEL_AS_SOLVED, gap=gap))

    def _rounded(self, point: Floats) -> Floats:
        """The nearest plan, or the point itself if there is none."""
        with self._phase("master"):
            plan = self._nearest_plan(point)
        return self._feasible(point if plan is None else plan)

    def _sketch(self, search: Search, results: Results) -> Estimate:
        """The last trial, with every block taken to fare as its representative did."""
        grouping, blocks = search.forecast.grouping, self._problem.blocks
        like = [results[index] for index in grouping.representatives[grouping.labels].tolist()]
        costs = np.array([b.weight * result.value for b, result in zip(blocks, like, strict=True)])
        return costed(self._problem, search.trials[-1].point, costs, [r.measures for r in like])

    # What group solves change in the plain loop's steps.

    def _master(self) -> Master:
        master, now = self._group_master, self._state.stages
        # Only the multi-cut master is sure to learn from a repeat, or to see every cut in a MIP.
        plain = self._strategy.group_solves and now.stage != "integer" and not now.repeats
        wanted = self._search or (plain and self._count > _MANY_BLOCKS)
        if master and wanted and not master.outdated:
            master.catch_up()
            return master
        return super()._master()

    def _solve_master(self, *, needs_point: bool = False) -> None:
        with self._phase("master"):
            if isinstance(master := self._master(), GroupMaster):
                master.tighten_fully(self._now().absolute_tol)
        super()._solve_master(needs_point=needs_point)

    def _round_of(self, point: Floats, results: Results) -> Round:
        made, solved = super()._round_of(point, results), len(results)
        shares = self._strategy.group_solves and self._library.blocks is self._evaluator.blocks
        if not shares or solved == self._count or self._count <= _MANY_BLOCKS:
            return made
        return self._library.with_deepest(made, self._state.store, self._now().absolute_tol, solved)

    def _best_point(self) -> Floats | None:
        """What to round to a plan when the iterations are used up."""
        search, plan = self._search, self._state.bounds.plan
        if search and search.trials and not (isinstance(self._state.incumbent, Solution) or plan):
            return min(search.trials, key=search.cost).point
        return super()._best_point()

    def _shown(self, now: Snapshot) -> tuple[Snapshot, int]:
        search, latest = self._search, self._state.grouper.latest
        if self._progress.phase != "searching" or latest is None:
            return super()._shown(now)
        costs = [search.cost(trial) for trial in search.trials] if search else []
        # At the anchor the forecast is the true cost, but for round-off.
        best = min(filter(math.isfinite, costs), default=math.inf)
        return replace(now, upper=best) if best < now.upper - 1e-6 * abs(best) else now, len(latest)
