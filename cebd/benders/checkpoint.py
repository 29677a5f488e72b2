"""The state's way into and out of checkpoints. `cuts/saving.py` has the keys of the cuts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import msgspec
import numpy as np

from cebd.benders.auto import Choices
from cebd.benders.bounds import DualBound, Estimate, costed, solution_from
from cebd.benders.cuts.saving import flatten_round, flatten_rounds, with_rounds
from cebd.benders.cuts.store import Round
from cebd.benders.elasticity import Course
from cebd.benders.grouping.grouper import Recipe
from cebd.benders.grouping.partition import Grouping
from cebd.benders.lagrangian.relaxation import PricedPass, Use
from cebd.benders.representatives.progress import Progress
from cebd.benders.start.inheritance import Earlier
from cebd.benders.start.outline import Outline
from cebd.benders.state import State
from cebd.benders.units import UnitChange
from cebd.checkpoint import Checkpoint
from cebd.errors import InputError
from cebd.events import Seconds, Stage
from cebd.problem import Floats, Problem, RowMiss, Solution

Found: TypeAlias = tuple[Solution | Estimate | None, PricedPass | None]
"""The new incumbent and the priced pass that an iteration brought, if any."""

# After a recheck, a checkpoint also replaces the earlier rounds and these two solutions.
_RENEWED = {False: "renewed_relaxed_", True: "renewed_plan_"}


class _Scalars(msgspec.Struct, kw_only=True):
    """The small part of the state, saved whole in each checkpoint. A new field needs a default."""

    stage: Stage = "relaxation"
    certified: bool = False
    repeats: int = 0
    progress: tuple[int, float] | None = None
    solves: int = 0
    seconds: Seconds = Seconds()
    radius: float
    master_seconds: float = 0.0
    pass_seconds: float = 0.0
    choices: Choices
    recipe: Recipe | None
    prices: tuple[float, ...] = ()
    pricing: Use
    checked: bool = False
    """False in the checkpoints of a release that did not check its cuts and bounds."""
    bound_proved: bool = True
    group_solves: Progress = msgspec.field(default_factory=Progress)
    keeps_plans: bool = False
    elasticity: Course = msgspec.field(default_factory=Course)


def checkpoint_of(state: State, found: Found, *, renewed: bool) -> Checkpoint:
    """What the last iteration added."""
    stages, lagrangian, policy = state.stages, state.lagrangian, state.policy
    iteration, last, (best, priced) = len(state.store.rounds) - 1, state.store.rounds[-1], found
    arrays = {"lower": np.array([state.bounds.lower])}
    arrays |= flatten_round(last)
    if stages.candidate is not None:
        arrays["candidate"] = stages.candidate
    if state.store.inherited and state.store.iterations == 1:
        arrays |= flatten_rounds("inherited", state.store.rounds[:-1])
    opening = state.grouper.latest if state.store.iterations == 1 else None
    if grouping := state.grouper.groupings.get(iteration, opening):
        arrays |= {"labels": grouping.labels, "representatives": grouping.representatives}
    if priced:
        name = "anchor" if priced is lagrangian.centre(stages.stage) else "pass"
        arrays[name] = np.append(priced.cost, priced.excess)
        arrays[f"{name}_responses"] = priced.responses.ravel()
    if renewed:
        arrays |= _renewal(state)
    elif best:
        arrays |= _flatten_best("", best)
        if np.array_equal(best.point, last.point):
            del arrays["settled_point"]
    scalars = _Scalars(
        stage=stages.stage,
        certified=stages.certified,
        repeats=stages.repeats,
        progress=stages.milestone,
        solves=state.solves,
        seconds=state.seconds,
        radius=state.box.radius,
        master_seconds=policy.master_seconds,
        pass_seconds=policy.pass_seconds,
        choices=policy.choices,
        recipe=state.grouper.recipe,
        prices=tuple(lagrangian.prices.tolist()),
        pricing=lagrangian.use,
        checked=True,
        bound_proved=state.bounds.proved,
        group_solves=state.group_solves,
        keeps_plans=state.bounds.keeps_plans,
        elasticity=state.elasticity.course,
    )
    return Checkpoint(state.store.iterations - 1, msgspec.to_builtins(scalars), arrays)


def restore(
    problem: Problem, history: Iterable[Checkpoint], into: UnitChange | None = None
) -> State:
    """The state after the checkpoints. `into` leads from their units to the problem's."""
    state = State(problem)
    for checkpoint in history:
        with _fitting(checkpoint):
            converted = into.checkpoint(checkpoint) if into else checkpoint
            scalars = msgspec.convert(_translated(converted.state), _Scalars)
            _restore(state, scalars, converted.arrays)
    return state


def read_earlier(
    names: Sequence[str],
    block_names: Sequence[str],
    outline: Outline | None,
    history: Iterable[Checkpoint],
    plan: Floats | None,
) -> Earlier:
    """What a new run can use of the checkpoints, without the problem that they are of.

    `plan` is the point with which the run ended, if it has.
    """
    (count, width), checked = (shape := (len(block_names), len(names))), True
    rounds: list[Round] = []
    best = candidate = grouping = recipe = None
    for checkpoint in history:
        with _fitting(checkpoint):
            arrays = checkpoint.arrays
            saved = msgspec.convert(_translated(checkpoint.state), _Scalars)
            rounds = with_rounds(rounds, arrays, shape)
            checked = saved.checked and (checked or "renewed_optimality_counts" in arrays)
            for prefix in ("", *_RENEWED.values()):
                if f"{prefix}block_costs" in arrays:
                    best = arrays.get(f"{prefix}settled_point", rounds[-1].point).reshape(width)
            candidate = arrays["candidate"].reshape(width) if "candidate" in arrays else candidate
            grouping = _grouping(arrays, count) if "labels" in arrays else grouping
            recipe = saved.recipe
    known = [plan, best, *(past.point for past in rounds[-1:])]
    return Earlier(
        names=names,
        block_names=block_names,
        outline=outline if checked else None,
        rounds=rounds,
        plan=next((point for point in known if point is not None), None),
        candidate=candidate,
        grouping=grouping,
        recipe=recipe,
    )


@contextmanager
def _fitting(checkpoint: Checkpoint) -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError, IndexError, TypeError, msgspec.ValidationError) as error:
        place = f"the checkpoint of iteration {checkpoint.iteration}"
        raise InputError(f"{place} does not fit this case: {error}") from None


def _translated(saved: dict[str, Any]) -> dict[str, Any]:
    """The first release saved its choices as the phrases of its log, and its recipe as words."""
    if "choices" in saved:
        return saved
    said, words = dict(saved.get("decisions", {})), str(saved.get("grouped_by", "")).split()
    choices = {
        "grouped_cuts": said["method"] != "multi-cut" if "method" in said else None,
        "proximal": said["steps"] == "short steps" if "steps" in said else None,
        "early_exit": said["exit"] == "early exit" if "exit" in said else None,
        "stalled": [topic.split()[-1] for topic in said if topic.startswith("stall of ")],
    }
    uses = {"priced budgets": "used", "fixed budgets again": "abandoned"}
    recipe = [words[0], *map(int, words[1:3]), *[True] * len(words[3:])] if words else None
    pricing = uses.get(said.get("budgets", ""), "unused")
    return saved | {"choices": choices, "recipe": recipe, "pricing": pricing}


def _restore(state: State, saved: _Scalars, arrays: dict[str, Any]) -> None:
    problem, stages, lagrangian, policy = (
        state.problem,
        state.stages,
        state.lagrangian,
        state.policy,
    )
    count, width = len(problem.blocks), len(problem.first.cost)
    state.store.inherited += len(arrays.get("inherited_optimality_counts", ()))
    state.store.replace(with_rounds(state.store.rounds, arrays, (count, width)))
    point = state.store.rounds[-1].point
    state.solves, state.seconds, state.box.radius = saved.solves, saved.seconds, saved.radius
    stages.stage, stages.certified = saved.stage, saved.certified
    stages.repeats, stages.milestone = saved.repeats, saved.progress
    stages.candidate = arrays["candidate"].reshape(width) if "candidate" in arrays else None
    policy.master_seconds, policy.pass_seconds = saved.master_seconds, saved.pass_seconds
    policy.choices, state.grouper.recipe = saved.choices, saved.recipe
    state.group_solves, state.bounds.keeps_plans = saved.group_solves, saved.keeps_plans
    lagrangian.prices, lagrangian.use = np.array(saved.prices), saved.pricing
    if "labels" in arrays:
        state.grouper.groupings[len(state.store.rounds) - 1] = _grouping(arrays, count)
    for name in arrays.keys() & {"anchor", "pass"}:
        cost, excess = float(arrays[name][0]), arrays[name][1:]
        responses = arrays[f"{name}_responses"].reshape(len(excess), width)
        lagrangian.last = PricedPass(point, cost, excess, responses)
        if name == "anchor":
            lagrangian.centres[saved.stage] = lagrangian.last
    if "renewed_optimality_counts" in arrays:
        state.bounds.withdraw(solutions=True)
    state.elasticity.recall(saved.elasticity, state.store.rounds)
    _restore_bounds(state, saved, arrays, point)


def _restore_bounds(state: State, saved: _Scalars, arrays: dict[str, Any], point: Floats) -> None:
    bounds, lower = state.bounds, float(arrays["lower"][0])
    if saved.checked:
        bounds.recall_bound(DualBound(lower, saved.bound_proved))
    else:
        bounds.recall_unchecked(lower)
    for integer, prefix in [(saved.stage == "integer", ""), *_RENEWED.items()]:
        if f"{prefix}block_costs" not in arrays:
            continue
        estimate = _unflatten_best(prefix, arrays, state.problem, point)
        solution = replace(solution_from(state.problem, estimate), prices=saved.prices)
        if saved.stage == "coarse" and not prefix:
            state.stages.coarse = estimate
        elif bounds.unchecked is not None:
            bounds.unchecked[integer] = solution
        else:
            amount, block, row = arrays[f"{prefix}violation"].tolist()
            solution = replace(solution, violation=RowMiss(amount, int(block), int(row)))
            bounds.recall_solution(solution, integer=integer)


def _renewal(state: State) -> dict[str, Any]:
    arrays = flatten_rounds("renewed", state.store.rounds)
    for integer, solution in ((False, state.bounds.relaxed), (True, state.bounds.plan)):
        arrays |= _flatten_best(_RENEWED[integer], solution) if solution else {}
    return arrays


def _grouping(arrays: dict[str, Any], count: int) -> Grouping:
    labels, representatives = arrays["labels"].reshape(count), arrays["representatives"]
    if not np.array_equal(labels[representatives], np.unique(labels)):
        raise ValueError("its groups and their representatives disagree")
    return Grouping(labels, representatives)


def _flatten_best(prefix: str, best: Solution | Estimate) -> dict[str, Any]:
    arrays = {
        "settled_point": best.point,
        "block_costs": best.block_costs,
        "measures": np.concatenate(best.measures, dtype=float),
        "measure_counts": np.array([len(m) for m in best.measures], dtype=np.int64),
    }
    if isinstance(best, Solution):
        arrays["violation"] = np.array(best.violation, dtype=float)
    return {prefix + name: values for name, values in arrays.items()}


def _unflatten_best(
    prefix: str, arrays: dict[str, Any], problem: Problem, point: Floats
) -> Estimate:
    ends = np.cumsum(arrays[f"{prefix}measure_counts"])[:-1]
    return costed(
        problem,
        arrays.get(f"{prefix}settled_point", point).reshape(len(point)),
        arrays[f"{prefix}block_costs"].reshape(len(problem.blocks)),
        np.split(arrays[f"{prefix}measures"], ends),
    )
