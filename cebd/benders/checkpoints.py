"""The state's way into and out of checkpoints."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np
from scipy.sparse import csr_array

from cebd.benders.anchor import Anchor
from cebd.benders.bounds import DualBound, Estimate, costed, solution_from
from cebd.benders.cuts import Cuts, Round
from cebd.benders.grouping import Grouping
from cebd.benders.state import Marks, State
from cebd.benders.unit_change import UnitChange
from cebd.checkpoint import Checkpoint
from cebd.errors import InputError
from cebd.problem import Floats, Problem, RowMiss, Solution

_KINDS = ("optimality", "feasibility")
# After a recheck, a checkpoint also replaces the earlier rounds and these two solutions.
_RENEWED = {False: "renewed_relaxed_", True: "renewed_plan_"}


def checkpoint_of(state: State) -> Checkpoint:
    """What the last iteration added."""
    iteration, last = state.iterations - 1, state.store.rounds[-1]
    arrays = {"point": last.point, "lower": np.array([state.lower])}
    for kind in _KINDS:
        arrays |= _flatten(kind, getattr(last, kind))
    if state.candidate is not None:
        arrays["candidate"] = state.candidate
    if grouping := state.groupings.get(iteration):
        arrays |= {"labels": grouping.labels, "representatives": grouping.representatives}
    best, priced = state.found
    if priced:
        name = "anchor" if priced is state.anchor else "pass"
        arrays[name] = np.append(priced.cost, priced.excess)
        arrays[f"{name}_responses"] = priced.responses.ravel()
    if state.renewed:
        arrays |= _renewal(state)
    elif best:
        arrays |= _flatten_best("", best)
        if np.array_equal(best.point, last.point):
            del arrays["settled_point"]
    marks = msgspec.structs.replace(state.marks, bound_proved=state.bounds.proved)
    return Checkpoint(iteration, msgspec.to_builtins(marks), arrays)


def restore(
    problem: Problem, history: Iterable[Checkpoint], into: UnitChange | None = None
) -> State:
    """The state after the checkpoints. `into` leads from their units to the problem's."""
    state = State(problem)
    for checkpoint in history:
        try:
            converted = into.checkpoint(checkpoint) if into else checkpoint
            _restore(state, msgspec.convert(converted.state, Marks), converted.arrays)
        except (KeyError, ValueError, IndexError, TypeError, msgspec.ValidationError) as error:
            place = f"the checkpoint of iteration {checkpoint.iteration}"
            raise InputError(f"{place} does not fit this case: {error}") from None
    return state


def _restore(state: State, marks: Marks, arrays: dict[str, Any]) -> None:
    problem = state.problem
    count, width = len(problem.blocks), len(problem.first.cost)
    point = arrays["point"].reshape(width)
    state.marks = marks
    state.candidate = arrays["candidate"].reshape(width) if "candidate" in arrays else None
    if "labels" in arrays:
        labels, representatives = arrays["labels"].reshape(count), arrays["representatives"]
        if not np.array_equal(labels[representatives], np.unique(labels)):
            raise ValueError("its groups and their representatives disagree")
        state.groupings[state.iterations] = Grouping(labels, representatives)
    for name in arrays.keys() & {"anchor", "pass"}:
        cost, excess = float(arrays[name][0]), arrays[name][1:]
        responses = arrays[f"{name}_responses"].reshape(len(excess), width)
        state.last_pass = Anchor(point, cost, excess, responses)
        if name == "anchor":
            state.anchors[marks.stage] = state.last_pass
    if "renewed_optimality_counts" in arrays:
        _restore_rounds(state, arrays)
    state.store.rounds.append(Round(point, *(_unflatten(kind, arrays, problem) for kind in _KINDS)))

    if marks.checked:
        state.bounds.recall_bound(DualBound(float(arrays["lower"][0]), marks.bound_proved))
    else:
        state.bounds.recall_unchecked(float(arrays["lower"][0]))
    for integer, prefix in [(marks.stage == "integer", ""), *_RENEWED.items()]:
        if f"{prefix}block_costs" not in arrays:
            continue
        estimate = _unflatten_best(prefix, arrays, problem, point)
        if marks.stage == "coarse" and not prefix:
            state.coarse = estimate
            continue
        solution = replace(solution_from(problem, estimate), prices=marks.prices)
        if marks.checked:
            amount, block, row = arrays[f"{prefix}violation"].tolist()
            solution = replace(solution, violation=RowMiss(amount, int(block), int(row)))
            state.bounds.recall_solution(solution, integer=integer)
        else:
            state.unchecked[integer] = solution


def _renewal(state: State) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for kind in _KINDS:
        parts = [getattr(past, kind) for past in state.store.rounds]
        arrays |= _flatten(f"renewed_{kind}", Cuts.join(parts))
        arrays[f"renewed_{kind}_counts"] = np.array([len(part) for part in parts], dtype=np.int64)
    for integer, solution in ((False, state.bounds.relaxed), (True, state.bounds.plan)):
        arrays |= _flatten_best(_RENEWED[integer], solution) if solution else {}
    return arrays


def _restore_rounds(state: State, arrays: dict[str, Any]) -> None:
    parts = []
    for kind in _KINDS:
        cuts = _unflatten(f"renewed_{kind}", arrays, state.problem)
        rows = np.split(np.arange(len(cuts)), np.cumsum(arrays[f"renewed_{kind}_counts"]))
        parts.append([cuts.take(some) for some in rows[: state.iterations]])
    points = [past.point for past in state.store.rounds]
    state.replace_rounds([Round(*each) for each in zip(points, *parts, strict=True)])
    state.bounds.withdraw(solutions=True)
    state.unchecked, state.renewed = {}, False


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


def _flatten(kind: str, cuts: Cuts) -> dict[str, Any]:
    return {
        f"{kind}_blocks": cuts.blocks,
        f"{kind}_constants": cuts.constants,
        f"{kind}_slopes": cuts.slopes.data,
        f"{kind}_columns": cuts.slopes.indices.astype(np.int64),
        f"{kind}_starts": cuts.slopes.indptr.astype(np.int64),
    }


def _unflatten(kind: str, arrays: dict[str, Any], problem: Problem) -> Cuts:
    blocks = arrays[f"{kind}_blocks"]
    if ((blocks < 0) | (blocks >= len(problem.blocks))).any():
        raise ValueError("it has a cut of a subproblem that is not there")
    parts = tuple(arrays[f"{kind}_{part}"] for part in ("slopes", "columns", "starts"))
    slopes = csr_array(parts, shape=(len(blocks), len(problem.first.cost)))
    slopes.check_format()
    return Cuts(blocks, arrays[f"{kind}_constants"].reshape(len(blocks)), slopes)
