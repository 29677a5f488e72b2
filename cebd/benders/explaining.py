"""What each group of blocks costs, what its duals are, and how much of the gap it accounts for."""

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.cuts.store import Cuts, CutStore
from cebd.benders.snapshot import Snapshot
from cebd.benders.units import UnitChange
from cebd.problem import Floats, Ints, Problem, Solution
from cebd.study import Groups, Report

# Shortfalls that add up to less than this share of the blocks' cost are round-off.
_ROUND_OFF = 1e-8


class Explainer:
    def __init__(self, report: Report, scaled: Problem, out: UnitChange) -> None:
        self._report, self._problem, self._out = report, scaled, out
        self._labels: Ints | None = None
        self._solution: Solution | None = None
        self._at_point: dict[str, object] = {}
        self._pass: tuple[int, int] | None = None
        self._shortfalls: Floats | None = None

    def news(self, now: Snapshot, store: CutStore, labels: Ints) -> dict[str, object]:
        """The fields of an `Explained` event, or none if they are as before."""
        solution = _readable_solution(now)
        changed = self._find_shortfalls(store)
        # At a solution the costs are known. Elsewhere any new cut may change them.
        if solution is None or solution is not self._solution or labels is not self._labels:
            point = solution.point if solution else now.centre
            self._at_point = self._explain(store, labels, point, solution)
            self._labels, self._solution, changed = labels, solution, True
        if not changed:
            return {}
        if self._pass is None or self._shortfalls is None:
            return self._at_point
        shortfalls = _sums(labels, self._shortfalls * abs(self._problem.unit))
        return self._at_point | {"shortfalls": shortfalls, "shortfall_iteration": self._pass[0]}

    def _find_shortfalls(self, store: CutStore) -> bool:
        """Returns whether they are of another pass than before."""
        sizes = [len(past.optimality) for past in store.rounds]
        full = [k for k, size in enumerate(sizes) if size == len(self._problem.blocks)]
        latest = (full[-1], store.replacements) if full else None
        if latest == self._pass:
            return False
        self._pass, self._shortfalls = latest, shortfalls(store, full[-1]) if full else None
        return True

    def _explain(
        self, store: CutStore, labels: Ints, point: Floats, solution: Solution | None
    ) -> dict[str, object]:
        problem, out = self._problem, self._out
        costs = solution.block_costs if solution else store.model(point)
        fields: dict[str, object] = {"estimated": solution is None}
        if np.isfinite(costs).all():
            fields["costs"] = _sums(labels, costs * problem.unit)
        if (slopes := group_slopes(store, labels, point)) is None:
            return fields
        units = np.broadcast_to(problem.first.column_units, len(point))
        slopes.data *= -abs(problem.unit) / units[slopes.indices]
        groups = Groups(labels, point * out.columns, slopes, solution and out.solution(solution))
        names: dict[tuple[str, str], int] = {}
        duals = tuple(
            tuple(
                (names.setdefault((name, unit), len(names)), float(f"{value:.4g}"))
                for name, unit, value in some
            )
            for some in self._report.duals(groups)
        )
        remarks = tuple(self._report.remarks(groups))
        return fields | {"duals": duals, "dual_names": tuple(names), "remarks": remarks}


def shortfalls(store: CutStore, iteration: int) -> Floats | None:
    """By how much each block's earlier cuts lay under its cut of this iteration, at that point.

    None where some block had no lower estimate before, or where nothing fell short.
    """
    made = store.rounds[iteration]
    found = made.optimality.at(made.point)
    short: Floats = np.maximum(found - store.model(made.point, iteration), 0.0)
    return short if _ROUND_OFF * np.abs(found).sum() < short.sum() < np.inf else None


def group_slopes(store: CutStore, labels: Ints, point: Floats) -> csr_array | None:
    """For each group, the sum of the slopes of its members' highest cuts at the point.

    None until every block has a cut.
    """
    if (cuts := _highest_cuts(store, point, len(labels))) is None:
        return None
    members = (np.ones(len(cuts)), (labels[cuts.blocks], np.arange(len(cuts))))
    return csr_array(csr_array(members, shape=(labels.max() + 1, len(cuts))) @ cuts.slopes)


def _highest_cuts(store: CutStore, point: Floats, blocks: int) -> Cuts | None:
    for past in reversed(store.rounds):
        if len(past.optimality) == blocks and np.array_equal(past.point, point):
            return past.optimality
    highest, made_in = np.full(blocks, -np.inf), np.full(blocks, -1)
    parts = [past.optimality for past in store.rounds]
    for iteration, cuts in enumerate(parts):
        values = cuts.at(point)
        above = values >= highest[cuts.blocks]
        highest[cuts.blocks[above]], made_in[cuts.blocks[above]] = values[above], iteration
    if made_in.min() < 0:
        return None
    return Cuts.join(
        [parts[k].take(np.flatnonzero(made_in[parts[k].blocks] == k)) for k in np.unique(made_in)]
    )


def _readable_solution(now: Snapshot) -> Solution | None:
    """The best solution, unless the search is centred elsewhere because it is far from the best."""
    best = now.incumbent or now.solution
    if not isinstance(best, Solution):
        return None
    close = best.objective - now.lower <= abs(now.lower) < np.inf
    return best if close or np.array_equal(best.point, now.centre) else None


def _sums(labels: Ints, values: Floats) -> tuple[float, ...]:
    return tuple(float(f"{total:.6g}") + 0.0 for total in np.bincount(labels, values))
