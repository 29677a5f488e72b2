"""Choose each iteration's strategy from the settings, the problem's structure and timings."""

from dataclasses import replace
from functools import cached_property

from msgspec import Struct

from cebd.benders.choices import Choice, Decision, Strategy
from cebd.benders.coupling import chained, own_columns
from cebd.benders.representatives.kinds import kinds
from cebd.events import Seconds
from cebd.methods import METHODS
from cebd.problem import Ints, Problem
from cebd.settings import AUTO, KNOBS, SOLVER_FLAGS, Settings

_ACCELERATORS = [name for name, flag in SOLVER_FLAGS.items() if flag.accelerator]
_AS_SET = ("seed", "alpha", "clustering", "patience")
# A master quicker than this is never worth a change, so small runs do not depend on the clock.
_NOTICEABLE_SECONDS = 0.25
# The rest were tuned on the bundled cases. From this many blocks, or this many for each worker,
# solves cost enough for proximal steps to pay. Partial passes need twice as many for each worker.
_MANY_BLOCKS, _MANY_A_WORKER = 96, 6
# Grouped cuts on chained blocks are given up after this many iterations without progress.
_STALL = 10
# Group solves need this many blocks for each worker, and this many of each kind on average.
_MANY_TO_SPARE, _MANY_ALIKE = 24, 6
# The iterations between regroupings: in a search with no anchor, and where groups are only shown.
_REGROUP_EVERY, _SHOW_EVERY = 4, 6


class Choices(Struct):
    """What `auto` last chose. None until it has chosen."""

    grouped_cuts: bool | None = None
    proximal: bool | None = None
    early_exit: bool | None = None
    group_solves: bool | None = None
    stalled: list[str] = []
    """The methods whose grouped cuts were given up."""


def _insists(settings: Settings) -> bool:
    """Whether the user has asked for group solves, or set a knob that they obey."""
    return bool(settings.group_solves) or any(settings.given(name) is not None for name in KNOBS)


class AutoPolicy:
    def __init__(self, problem: Problem, *, has_budgets: bool) -> None:
        self._blocks, self._own = len(problem.blocks), int(own_columns(problem).sum())
        self._chained, self._has_budgets = chained(problem), has_budgets
        self._problem = problem
        self.choices = Choices()
        self.master_seconds = self.pass_seconds = 0.0
        """Moving averages: master and level set in one iteration, and solving every block once."""

    @cached_property
    def kinds(self) -> Ints:
        return kinds(self._problem)

    def measure(self, seconds: Seconds, solved: int) -> None:
        full_pass = seconds.subproblems * self._blocks / solved
        self.master_seconds += (seconds.master + seconds.level_set - self.master_seconds) / 3
        self.pass_seconds += (full_pass - self.pass_seconds) / (3 if self.pass_seconds else 1)

    def choose(
        self, settings: Settings, workers: int, since_progress: int
    ) -> tuple[Strategy, list[Decision]]:
        """The strategy, and the decisions in it that are new."""
        if settings.method == AUTO:
            strategy, decisions = self._automatic(settings, self._blocks / max(workers, 1))
        else:
            strategy, decisions = self._as_asked(settings, since_progress)
        given = {name: on for name in _ACCELERATORS if (on := getattr(settings, name)) is not None}
        given |= {name: getattr(settings, name) for name in _AS_SET}
        given |= {name: value for name in KNOBS if (value := settings.given(name)) is not None}
        return replace(strategy, **given, insists=_insists(settings)), decisions

    def _automatic(self, settings: Settings, each: float) -> tuple[Strategy, list[Decision]]:
        """`each` is the number of blocks for each worker."""
        master, full_pass = self.master_seconds, self.pass_seconds
        load = master / full_pass if master > _NOTICEABLE_SECONDS and full_pass else 0.0
        made = (
            self._steps(each),
            self._cuts(load),
            self._passes(each, load),
            self._solves(settings, each),
        )
        last, (proximal, grouped, early, sampled) = self.choices, (on for on, _ in made)
        before = last.proximal, last.grouped_cuts, last.early_exit, last.group_solves
        self.choices = Choices(grouped, proximal, early, sampled, last.stalled)
        # The paper's best was 32 groups of 182. A sample need not grow as fast as what it samples.
        groups = min(max(self._blocks // 6, 3), 128)
        if sampled and not grouped:
            groups = min(
                groups, max(round(3 * self._blocks ** (1 / 3)), round(self._blocks / each))
            )
        figures = {"each": each, "master": master, "full_pass": full_pass, "blocks": self._blocks}
        figures["groups"] = settings.given("groups") or groups
        decisions = [
            Decision(choice, **figures, **self._count_of_kinds(choice))
            for (on, choice), was in zip(made, before, strict=True)
            if on != was and (on or choice is not Choice.GROUP_SOLVES)
        ]
        strategy = Strategy(
            method=METHODS["adapt-g-s" if grouped else "multi-cut"],
            groups=groups,
            regroup_every=_REGROUP_EVERY if sampled or grouped else _SHOW_EVERY,
            warm_start=0,
            group_solves=sampled,
            shows_groups=True,
            proximal=proximal,
            adaptive_alpha=proximal,
            coarse_start=True,
            early_exit=early,
            prune=True,
            neighbourhood=True,
            priced_budgets=proximal,
            scaled_features=self._has_budgets,
            # The expansion model, which alone has coarse blocks, brings penalties of its own.
            elastic=self._chained and self._problem.relaxation is None,
            analytic_centre=self._chained,
        )
        return strategy, decisions

    def _solves(self, settings: Settings, each: float) -> tuple[bool, Choice]:
        """Whether to solve one block for each group. A user who sets a knob wants to see that."""
        if self._chained:
            return False, Choice.NO_GROUPS_AS_CHAINED
        insists = _insists(settings)
        if not insists and (self._blocks < _MANY_BLOCKS or each < _MANY_TO_SPARE):
            return False, Choice.NO_GROUPS_AS_FEW_SOLVES
        count = self.kinds.max() + 1
        if count == self._blocks or (not insists and count * _MANY_ALIKE > self._blocks):
            return False, Choice.NO_GROUPS_AS_UNLIKE
        return settings.group_solves is not False, Choice.GROUP_SOLVES

    def _count_of_kinds(self, choice: Choice) -> dict[str, float]:
        return {"kinds": int(self.kinds.max()) + 1} if choice is Choice.NO_GROUPS_AS_UNLIKE else {}

    def _cuts(self, load: float) -> tuple[bool, Choice]:
        """Whether to group cuts. `load` is the master's time over that of solving every block."""
        if self._own:
            return False, Choice.MULTI_CUT_AS_COUPLED
        if self.choices.grouped_cuts or (self._blocks >= _MANY_BLOCKS and load > 2):
            return True, Choice.GROUPED_CUTS
        return False, Choice.MULTI_CUT_AS_MASTER_QUICK

    def _steps(self, each: float) -> tuple[bool, Choice]:
        """Proximal steps buy cheaper solves with more iterations, so need many solves to pay."""
        # They also land on the cliffs between budgets, which interior points keep away from.
        if self._chained or self._own > self._blocks:
            return False, Choice.INTERIOR_AS_COUPLED
        if each >= _MANY_A_WORKER or self._blocks >= _MANY_BLOCKS:
            return True, Choice.PROXIMAL
        return False, Choice.INTERIOR_AS_FEW_SOLVES

    def _passes(self, each: float, load: float) -> tuple[bool, Choice]:
        """A partial pass pays while the master is cheap beside the solves that it spares."""
        if self._chained:
            return False, Choice.FULL_PASSES_AS_CHAINED
        # Two thresholds keep the choice from flickering.
        if load >= (0.3 if self.choices.early_exit is False else 0.6):
            return False, Choice.FULL_PASSES_AS_MASTER_SLOW
        if each < 2 * _MANY_A_WORKER:
            return False, Choice.FULL_PASSES_AS_FEW_SOLVES
        return True, Choice.PARTIAL_PASSES

    def _as_asked(self, settings: Settings, since_progress: int) -> tuple[Strategy, list[Decision]]:
        """The user's method, unless its summed cuts have stalled on chained blocks."""
        method, stalled, decisions = METHODS[settings.method], self.choices.stalled, []
        knobs = {name: getattr(settings, name) for name in KNOBS}
        if settings.strict_method:
            return Strategy(method=method, **knobs), []
        stalls = method.grouped_cuts and self._chained and since_progress > _STALL
        if stalls and method.name not in stalled:
            stalled.append(method.name)
            decisions.append(Decision(Choice.MULTI_CUT_AS_STALLED, iterations=_STALL))
        method = METHODS["multi-cut"] if method.name in stalled else method
        return Strategy(method=method, **knobs), decisions
