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
        self._weighty = np.array([block.weight > 0 for block in scaled.blocks], dtype=bool)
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
        iteration = max(self._pass[0] - store.inherited, 0)
        return self._at_point | {"shortfalls": shortfalls, "shortfall_iteration": iteration}

    def _find_shortfalls(self, store: CutStore) -> bool:
        """Returns whether they are of another pass than before."""
        rounds, weighty = store.rounds, self._weighty
        full = [
            iteration
            for iteration, past in enumerate(rounds)
            if weighty[past.optimality.blocks].sum() == weighty.sum()
        ]
        latest = (full[-1], store.replacements) if full else None
        if latest == self._pass:
            return False
        self._pass, self._shortfalls = latest, shortfalls(store, full[-1]) if full else None
        return True

    def _explain(
        self, store: CutStore, labels: Ints, point: Floats, solution: Solution | None
    ) -> dict[str, object]:
        problem, out = self._problem, self._out
        cuts = _highest_cuts(store, point)
        uncut = self._weighty.copy()
        uncut[cuts.blocks] = False
        fields: dict[str, object] = {"estimated": solution is None}
        if solution or not uncut.any():
            costs = store.floors.copy()
            costs[cuts.blocks] = np.maximum(costs[cuts.blocks], cuts.at(point))
            costs = solution.block_costs if solution else costs
            fields["costs"] = _sums(labels, costs * problem.unit)
        # A sum over only some of a group's members would understate its duals.
        whole = np.bincount(labels, uncut)[labels[cuts.blocks]] == 0
        members = (whole.astype(float), (labels[cuts.blocks], np.arange(len(cuts))))
        slopes = csr_array(csr_array(members, shape=(labels.max() + 1, len(cuts))) @ cuts.slopes)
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
    blocks, found = made.optimality.blocks, made.optimality.at(made.point)
    short = np.zeros(len(store.floors))
    short[blocks] = np.maximum(found - store.model(made.point, iteration)[blocks], 0.0)
    return short if _ROUND_OFF * np.abs(found).sum() < short.sum() < np.inf else None


def _highest_cuts(store: CutStore, point: Floats) -> Cuts:
    """The highest cut at the point of each block that has one. The latest wins a tie."""
    parts = [past.optimality for past in store.rounds]
    highest, made_in = np.full(len(store.floors), -np.inf), np.full(len(store.floors), -1)
    for iteration, cuts in enumerate(parts):
        values = cuts.at(point)
        above = values >= highest[cuts.blocks]
        highest[cuts.blocks[above]], made_in[cuts.blocks[above]] = values[above], iteration
    used = np.unique(made_in.clip(0))
    return Cuts.join([parts[k].take(np.flatnonzero(made_in[parts[k].blocks] == k)) for k in used])


def _readable_solution(now: Snapshot) -> Solution | None:
    """The best solution, unless the search is centred elsewhere because it is far from the best."""
    best = now.incumbent or now.solution
    if not isinstance(best, Solution):
        return None
    close = best.objective - now.lower <= abs(now.lower) < np.inf
    return best if close or np.array_equal(best.point, now.centre) else None


def _sums(labels: Ints, values: Floats) -> tuple[float, ...]:
    return tuple(float(f"{total:.6g}") + 0.0 for total in np.bincount(labels, values))
