"""Group the blocks as the method asks."""

from cebd import events
from cebd.benders import features, grouping
from cebd.benders.context import Context


def lacks_grouping(run: Context) -> bool:
    """Whether the method groups, and the present grouping is not of its kind and size."""
    return run.tactics.method.groups_by != "none" and _recipe(run) != run.state.marks.grouped_by


def regroup(run: Context) -> None:
    state, basis = run.state, run.tactics.method.groups_by
    iteration = state.iterations - 1
    with run.narrator.phase("clustering"):
        if basis == "inputs":
            data = features.input_features(run.problem)
        else:
            data = features.dual_features(run.problem, state.store.completed(iteration))
        groups = 1 if basis == "all" else run.tactics.groups
        labels = grouping.cluster(data, groups, run.settings.seed, run.control.wait)
        made, moved = grouping.regroup(data, labels, state.grouping)
        projection = grouping.principal_components(data)[:, :2]
    state.groupings[iteration] = made
    state.marks.grouped_by = _recipe(run)
    run.narrator.tell(
        events.Grouped,
        iteration=iteration,
        basis=basis,
        labels=tuple(made.labels.tolist()),
        representatives=tuple(made.representatives.tolist()),
        moved=moved,
        projection=tuple((float(f"{x:.4g}"), float(f"{y:.4g}")) for x, y in projection),
    )


def _recipe(run: Context) -> str:
    basis = run.tactics.method.groups_by
    return basis if basis == "all" else f"{basis} {run.tactics.groups} {run.settings.seed}"
