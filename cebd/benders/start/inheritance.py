"""From an earlier run to what a new problem starts with."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.coupling import own_columns, shared_columns
from cebd.benders.cuts.store import Cuts, CutStore, Round
from cebd.benders.grouping.grouper import Recipe
from cebd.benders.grouping.partition import Grouping
from cebd.benders.start.matching import Match, matches
from cebd.benders.start.outline import Outline
from cebd.certify.checks import ROUNDING
from cebd.events import Kept
from cebd.problem import Bools, Floats, Ints, Problem

# A run is of another system if it knows less than this share of the capacities. Set by judgement.
_RELATED = 0.5
# So many trial points are worth solving again. Tuned on the bundled cases.
_USEFUL = 3
# The most cuts for each block, unless that leaves fewer than the second number in all. Along a
# chain of starts the master would otherwise only grow. At 16, eastern-11 took longer.
_MOST_EACH, _MOST = 48, 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Earlier:
    """A saved run, in its problem's own units."""

    names: Sequence[str]
    block_names: Sequence[str]
    outline: Outline | None
    """None unless the run kept one, and checked its cuts."""
    rounds: list[Round]
    plan: Floats | None
    candidate: Floats | None
    grouping: Grouping | None
    recipe: Recipe | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Start:
    """In the scaled units of the new problem. The points need not keep its rows."""

    rounds: list[Round] = field(default_factory=list)
    """The cuts that provably hold."""
    plan: Floats | None = None
    points: list[Floats] = field(default_factory=list)
    """The trial points whose cuts held up the earlier bound most."""
    changed: list[int] = field(default_factory=list)
    """The blocks whose cuts are gone, or no longer tight."""
    grouping: Grouping | None = None
    recipe: Recipe | None = None
    kept: Kept = field(default_factory=Kept)


def inherit(earlier: Earlier, problem: Problem, outline: Outline, scaled: Problem) -> Start:
    """`outline` is that of the new `problem`."""
    old = earlier.outline
    found = matches(old, earlier.block_names, outline, problem) if old else {}
    points = _PointMap(earlier, problem, outline, scaled, found)
    rounds = _Carrier(old, outline, scaled, found).rounds(earlier.rounds, points) if old else []
    valid = _count(rounds)
    if valid > (most := max(_MOST_EACH * len(problem.blocks), _MOST)):
        ends = [points.of(end) for end in (earlier.plan, earlier.candidate) if end is not None]
        rounds = _highest(scaled, rounds, ends, most)
    likeness = Counter(match.likeness for match in found.values())
    # A plan that has no budgets for a new cap is far from any good one, and would only cost passes.
    usable = earlier.plan is not None and points.related and (points.complete or bool(found))
    grouping = _grouping(earlier, problem) if usable else None
    kept = Kept(
        cuts=_count(rounds),
        of_cuts=_count(earlier.rounds),
        idle=valid - _count(rounds),
        comparable=old is not None,
        same=likeness["same"],
        dearer=likeness["dearer"],
        changed=len(problem.blocks) - likeness["same"] - likeness["dearer"],
        related=points.related,
        plan=usable,
        groups=grouping is not None,
    )
    if earlier.plan is None or not usable:
        return Start(rounds=rounds, kept=kept)
    same = {index for index, match in found.items() if match.likeness == "same"}
    return Start(
        rounds=rounds,
        plan=points.of(earlier.plan),
        points=[points.of(point) for point in _useful_points(earlier, earlier.plan)],
        changed=[index for index in range(len(problem.blocks)) if index not in same],
        grouping=grouping,
        recipe=earlier.recipe if grouping else None,
        kept=kept,
    )


def _count(rounds: list[Round]) -> int:
    return sum(len(past.optimality) + len(past.feasibility) for past in rounds)


def _highest(problem: Problem, rounds: list[Round], near: list[Floats], most: int) -> list[Round]:
    """Without the optimality cuts that are furthest below the others at the points `near`."""
    store, kept = CutStore(problem), []
    store.replace(rounds)
    for past, blocks in zip(rounds, store.highest(near, most), strict=True):
        cuts = past.optimality.take(np.flatnonzero(np.isin(past.optimality.blocks, blocks)))
        kept += [replace(past, optimality=cuts)] * bool(len(cuts) or len(past.feasibility))
    return kept


class _PointMap:
    """Finds each column's earlier one by its name, or else by its part in a block that matches."""

    def __init__(
        self,
        earlier: Earlier,
        problem: Problem,
        outline: Outline,
        scaled: Problem,
        found: dict[int, Match],
    ) -> None:
        named = {name: column for column, name in enumerate(earlier.names)}
        source = np.array([named.get(name, -1) for name in problem.first.names], dtype=np.int64)
        for match in found.values():
            unknown = source[match.new_link] < 0
            source[match.new_link[unknown]] = match.old_link[unknown]
        _fill_from_like_blocks(problem, source)
        shared = shared_columns(problem)
        self.related = bool(
            (source[shared] >= 0).sum() >= _RELATED * shared.sum() and any(source >= 0)
        )
        self.complete = bool((source[own_columns(problem)] >= 0).all())
        self._known: Bools = source >= 0
        self._source, self._first = source[self._known], scaled.first
        old = earlier.outline
        units = old.column_units[self._source] if old else outline.column_units[self._known]
        self._factors = units / np.broadcast_to(self._first.column_units, len(source))[self._known]

    def of(self, point: Floats) -> Floats:
        new = np.zeros(len(self._known))
        new[self._known] = point[self._source] * self._factors
        return new.clip(self._first.lower, self._first.upper)


def _fill_from_like_blocks(problem: Problem, source: Ints) -> None:
    """A new weather year's budgets and levels start as those of the years that were there."""
    unknown = [b.link for b in problem.blocks if (source[b.link] < 0).any()]
    known = [b.link for b in problem.blocks if (source[b.link] >= 0).all()]
    for number, link in enumerate(unknown if known else ()):
        if len(like := known[number % len(known)]) == len(link):
            source[link] = np.where(source[link] < 0, source[like], source[link])


class _Carrier:
    """Restates the cuts of matched blocks in the new columns, units and weights."""

    def __init__(self, old: Outline, new: Outline, scaled: Problem, found: dict[int, Match]):
        self._old, self._new, self._found, self._money = old, new, found, abs(scaled.unit)
        self._units = np.broadcast_to(scaled.first.column_units, len(new.column_units))
        self._heirs: dict[int, list[int]] = defaultdict(list)
        for index, match in found.items():
            self._heirs[match.block].append(index)
        # Each block's earlier columns as one sorted list of keys, to look all entries up at once.
        width, none = len(old.column_units), [np.empty(0, np.int64)]
        keys = np.concatenate(none + [index * width + m.old_link for index, m in found.items()])
        order = np.argsort(keys)
        self._keys = keys[order]
        self._columns = np.concatenate(none + [match.new_link for match in found.values()])[order]

    def rounds(self, earlier: list[Round], points: _PointMap) -> list[Round]:
        made = (
            Round(
                points.of(past.point),
                self._carried(past.optimality, optimality=True),
                self._carried(past.feasibility, optimality=False),
            )
            for past in earlier
        )
        return [each for each in made if len(each.optimality) or len(each.feasibility)]

    def _carried(self, cuts: Cuts, *, optimality: bool) -> Cuts:
        old, new = self._old, self._new
        pairs = sorted(
            (heir, row)
            for row, block in enumerate(cuts.blocks.tolist())
            for heir in self._heirs.get(block, ())
            if not optimality or self._found[heir].likeness != "feasibility"
        )
        heirs, rows = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        cuts, factors = cuts.take(rows), np.ones(len(rows))
        constants = cuts.constants
        if optimality:
            factors = new.weights[heirs] / old.weights[cuts.blocks] * old.unit / self._money
            shifts = (new.offsets[heirs] - old.offsets[cuts.blocks]) * new.weights[heirs]
            terms = np.array([factors * constants, shifts / self._money])
            constants = (terms - ROUNDING * np.abs(terms)).sum(axis=0)
        entries = cuts.slopes.tocoo()
        keys = heirs[entries.row] * len(old.column_units) + entries.col
        if not np.isin(keys, self._keys).all():
            raise ValueError("a cut has a variable that its subproblem has not")
        columns = self._columns[np.searchsorted(self._keys, keys)]
        slopes = entries.data * factors[entries.row]
        slopes *= self._units[columns] / old.column_units[entries.col]
        shape = len(rows), len(self._units)
        return Cuts(heirs, constants, csr_array((slopes, (entries.row, columns)), shape))


def _useful_points(earlier: Earlier, plan: Floats) -> list[Floats]:
    """Those with the most of the blocks' highest cuts at the last master's solution."""
    point = plan if earlier.candidate is None else earlier.candidate
    heights = np.full(len(earlier.block_names), -np.inf)
    made_in = np.full(len(heights), -1)
    for number, past in enumerate(earlier.rounds):
        blocks, values = past.optimality.blocks, past.optimality.at(point)
        higher = values > heights[blocks]
        heights[blocks[higher]], made_in[blocks[higher]] = values[higher], number
    counts = np.bincount(made_in[made_in >= 0])
    best = (earlier.rounds[n].point for n in np.argsort(-counts, kind="stable") if counts[n])
    return [each for each in best if not np.allclose(each, plan)][:_USEFUL]


def _grouping(earlier: Earlier, problem: Problem) -> Grouping | None:
    """The earlier groups, if they are of the same blocks."""
    same = list(earlier.block_names) == [block.name for block in problem.blocks]
    return earlier.grouping if same else None
