"""The cut store: every block's own cut from every iteration. Any master can be rebuilt from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from cebd.certify.checks import ROUNDING
from cebd.problem import Block, Floats, Ints, Problem
from cebd.subproblem.result import Results


@dataclass(frozen=True, eq=False)
class Cuts:
    """Affine functions of the first stage, `constants + slopes @ x`, each from one block."""

    blocks: Ints
    constants: Floats
    slopes: csr_array

    def __len__(self) -> int:
        return len(self.blocks)

    def at(self, point: Floats) -> Floats:
        values: Floats = self.constants + self.slopes @ point
        return values

    def take(self, rows: Ints) -> "Cuts":
        return Cuts(self.blocks[rows], self.constants[rows], self.slopes[rows])

    @staticmethod
    def join(parts: Sequence["Cuts"]) -> "Cuts":
        return Cuts(
            np.concatenate([part.blocks for part in parts]),
            np.concatenate([part.constants for part in parts]),
            vstack([part.slopes for part in parts], format="csr"),
        )


@dataclass(frozen=True, eq=False)
class Round:
    """What one iteration learnt at its point."""

    point: Floats
    optimality: Cuts
    """Each is at most its block's weighted cost, everywhere."""
    feasibility: Cuts
    """Each is at most 0 wherever its block is feasible."""

    @staticmethod
    def of(problem: Problem, point: Floats, results: Results) -> "Round":
        cut = {i: r for i, r in results.items() if r.constant > -np.inf}
        weights = {i: problem.blocks[i].weight for i, r in cut.items() if r.status != "infeasible"}
        ones = {i: 1.0 for i, r in cut.items() if r.status == "infeasible"}
        return Round(point, _cuts(problem, results, weights), _cuts(problem, results, ones))


class CutStore:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.rounds: list[Round] = []
        self.inherited = 0
        """How many of the rounds, the first ones, came from an earlier run."""
        self.replacements = 0
        """How often the rounds were replaced, which makes every master out of date."""
        self.floors = np.array([_floor(block) for block in problem.blocks])
        """A lower bound on each block's weighted cost, or -inf."""
        self._width = len(problem.first.cost)
        self._completed: dict[int, Cuts] = {}

    @property
    def iterations(self) -> int:
        """Those of this run. Elsewhere in the engine an iteration's number is that of its round."""
        return len(self.rounds) - self.inherited

    def replace(self, rounds: list[Round]) -> None:
        self.rounds, self._completed = rounds, {}
        self.replacements += 1

    def passes(self, iterations: int) -> float:
        """The solves of the last few iterations, counted in full passes."""
        last = self.rounds[len(self.rounds) - iterations :]
        return sum(len(past.optimality) + len(past.feasibility) for past in last) / len(self.floors)

    def recent_solves(self, iterations: int) -> Ints:
        """Each block's cuts from the last few rounds, among those that left most blocks out."""
        counts = np.zeros(len(self.floors), dtype=np.int64)
        for past in self.rounds[-iterations:]:
            counts[past.optimality.blocks] += 2 * len(past.optimality) < len(counts)
        return counts

    def completed(self, iteration: int) -> Cuts:
        """A cut for every block, in order: its own from that iteration, else its best before it.

        A block with neither a cut nor a floor gets the constant -inf.
        """
        own = self.rounds[iteration].optimality
        count = len(self.floors)
        if len(own) == count:
            return own
        if iteration not in self._completed:
            earlier = [past.optimality for past in self.rounds[:iteration]]
            self._completed[iteration] = self._best(earlier, self.rounds[iteration].point, own)
        return self._completed[iteration]

    def highest_at(self, point: Floats, more: Sequence[Cuts] = ()) -> Cuts:
        """Every block's highest cut at a point, in order, from the store and from `more`."""
        return self._best([*(past.optimality for past in self.rounds), *more], point)

    def _best(self, parts: list[Cuts], point: Floats, own: Cuts | None = None) -> Cuts:
        """The cuts in `own` are taken however low they are."""
        count = len(self.floors)
        floors = Cuts(np.arange(count), self.floors, csr_array((count, self._width)))
        parts = [floors, *parts, *([own] if own else [])]
        heights, sources = self.floors.copy(), np.zeros(count, dtype=np.int64)
        for number, cuts in enumerate(parts[1:], start=1):
            values = (
                np.full(len(cuts), np.inf) if own and number == len(parts) - 1 else cuts.at(point)
            )
            higher = values > heights[cuts.blocks]
            heights[cuts.blocks[higher]], sources[cuts.blocks[higher]] = values[higher], number
        best = Cuts.join(
            [
                parts[k].take(np.flatnonzero(sources[parts[k].blocks] == k))
                for k in np.unique(sources)
            ]
        )
        return best.take(np.argsort(best.blocks))

    def feasibility(self) -> Cuts:
        none = Cuts(np.empty(0, np.int64), np.empty(0), csr_array((0, self._width)))
        return Cuts.join([none, *(past.feasibility for past in self.rounds if past.feasibility)])

    def model(self, point: Floats, before: int | None = None) -> Floats:
        """Each block's best lower estimate of its weighted cost at a point."""
        values = self.floors.copy()
        for past in self.rounds[:before]:
            blocks = past.optimality.blocks
            values[blocks] = np.maximum(values[blocks], past.optimality.at(point))
        return values

    def cost(self, point: Floats) -> float:
        """The point's cost as far as the cuts know it."""
        first = self._problem.first
        return first.offset + float(first.cost @ point + self.model(point).sum())

    def lift(self, point: Floats, results: Results) -> float:
        """By how much the results' cuts would raise that cost. Infinite if one excludes it."""
        blocks = self._problem.blocks
        # Round-off can leave an infeasible block's cut too weak to exclude anything.
        weak = {i for i, r in results.items() if r.cut_at(point[blocks[i].link]) <= 0}
        useful = {i: r for i, r in results.items() if r.status != "infeasible" or i not in weak}
        known = self.model(point)[list(useful)]
        return float((new_cuts_at(self._problem, point, useful) - known).clip(0).sum())

    def has_solved(self, point: Floats, results: Results, iterations: int) -> bool:
        """Whether one of the last few iterations solved the same blocks at the same point."""
        return any(
            np.allclose(past.point, point, rtol=1e-13, atol=1e-15)
            and np.isin(list(results), [*past.optimality.blocks, *past.feasibility.blocks]).all()
            for past in self.rounds[-iterations:]
        )

    def highest(self, points: list[Floats], count: int) -> list[Ints]:
        """For each round, its blocks among the `count` cuts nearest the top at some point."""
        if not self.rounds:
            return []
        parts = [past.optimality for past in self.rounds]
        cuts = Cuts.join(parts)
        depths = np.min([self.model(x)[cuts.blocks] - cuts.at(x) for x in points], axis=0)
        kept = np.argsort(np.argsort(depths, kind="stable")) < count
        by_round = np.split(kept, np.cumsum([len(part) for part in parts])[:-1])
        return [part.blocks[some] for part, some in zip(parts, by_round, strict=True)]


def new_cuts_at(problem: Problem, point: Floats, results: Results) -> Floats:
    """Each result's weighted cut at the point that was asked for; infinite if it has none."""
    values = np.full(len(results), np.inf)
    for place, (index, result) in enumerate(results.items()):
        if result.status != "infeasible" and result.constant > -np.inf:
            block = problem.blocks[index]
            values[place] = block.weight * result.cut_at(point[block.link])
    return values


def _cuts(problem: Problem, results: Results, scales: dict[int, float]) -> Cuts:
    blocks = sorted(scales)
    links = [problem.blocks[i].link for i in blocks]
    slopes = csr_array(
        (
            np.concatenate([np.empty(0), *(scales[i] * results[i].slopes for i in blocks)]),
            np.concatenate([np.empty(0, np.int32), *links], dtype=np.int32),
            np.cumsum([0, *map(len, links)], dtype=np.int32),
        ),
        shape=(len(blocks), len(problem.first.cost)),
    )
    slopes.eliminate_zeros()
    slopes.sort_indices()
    constants = np.array([scales[i] * results[i].constant for i in blocks], dtype=float)
    return Cuts(np.array(blocks, dtype=np.int64), constants, slopes)


def _floor(block: Block) -> float:
    if block.weight == 0:
        return 0.0
    priced = block.cost != 0
    cheapest = np.where(block.cost > 0, block.lower, block.upper)
    terms = np.append(block.cost[priced] * cheapest[priced], block.offset)
    return block.weight * float(terms.sum() - ROUNDING * np.abs(terms).sum())
