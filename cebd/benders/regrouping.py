"""Group the blocks as the method asks."""

from typing import Literal, TypeAlias

from cebd import events
from cebd.benders import features, grouping
from cebd.benders.context import Context
from cebd.methods.schedule import Schedule
from cebd.settings import AUTO

Basis: TypeAlias = Literal["all", "inputs", "duals"]

_WORTH_SHOWING = 8
_SHOW_EVERY = 6


def lacks_grouping(run: Context) -> bool:
    """Whether the method groups, and the present grouping is not of its kind and size."""
    basis = run.tactics.method.groups_by
    return basis != "none" and _recipe(run, basis) != run.state.marks.grouped_by


def update_grouping(run: Context, schedule: Schedule, solved: int) -> None:
    method, state = run.tactics.method, run.state
    if method.groups_by != "none":
        if lacks_grouping(run) or method.regroups(schedule):
            _regroup(run, method.groups_by)
    elif run.settings.method == AUTO and solved == len(run.problem.blocks) >= _WORTH_SHOWING:
        # The master has no use for these groups. They show how alike the blocks are.
        last = max(state.groupings, default=-_SHOW_EVERY)
        if state.iterations > max(1, last + _SHOW_EVERY):
            _regroup(run, "duals")


def _regroup(run: Context, basis: Basis) -> None:
    state = run.state
    iteration = state.iterations - 1
    with run.narrator.phase("clustering"):
        if basis == "inputs":
            data = features.input_features(run.problem)
        elif run.tactics.scaled_features:
            cuts, point = state.store.completed(iteration), state.store.rounds[-1].point
            data = features.scaled_features(run.problem, cuts, point)
        else:
            data = features.dual_features(run.problem, state.store.completed(iteration))
        groups = 1 if basis == "all" else run.tactics.groups
        if shown_only := run.tactics.method.groups_by == "none":
            labels = grouping.rough_cluster(data, groups, run.settings.seed)
        else:
            labels = grouping.cluster(data, groups, run.settings.seed, run.control.wait)
        made, moved = grouping.regroup(data, labels, state.grouping)
        projection = grouping.projection(data)
    state.groupings[iteration] = made
    state.marks.grouped_by = "" if shown_only else _recipe(run, basis)
    run.narrator.tell(
        events.Grouped,
        iteration=iteration,
        basis=basis,
        labels=tuple(made.labels.tolist()),
        representatives=tuple(made.representatives.tolist()),
        moved=moved,
        projection=tuple((float(f"{x:.4g}"), float(f"{y:.4g}")) for x, y in projection),
    )


def _recipe(run: Context, basis: Basis) -> str:
    scaled = " scaled" * (basis == "duals" and run.tactics.scaled_features)
    return basis if basis == "all" else f"{basis} {run.tactics.groups} {run.settings.seed}{scaled}"
