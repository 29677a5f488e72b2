"""Branch and bound in which every leaf has a safe dual bound, and an integer is exactly whole.

HiGHS finds solutions much faster, but its dual bound comes with no certificate, and it takes
4e-7 for 0 even beside a big M.
"""

import heapq
import math
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from cebd import lp
from cebd.certify import linear
from cebd.certify.checks import Primal, check_dual
from cebd.problem import Floats

# Within this of whole, HiGHS's own tolerance, a node's solution is tried with its integers fixed.
_NEARLY_WHOLE = 1e-6
# At a node, at most this many columns with no history get theirs by solving both branches.
# Not tuned: it affects only the length of a proof.
_STRONG = 8


@dataclass(frozen=True)
class Gap:
    """How far below a solution's cost a bound may stay."""

    absolute: float = 0.0
    relative: float = 0.0

    def at(self, cost: float) -> float:
        return max(self.absolute, self.relative * abs(cost))


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    """Of the integer columns, like `whole`."""
    whole: Floats = field(compare=False)
    """Their values in the node's relaxation. Empty if it has no solution."""


class Tree:
    """Best bound first, branching on pseudocosts. `grow` may be called again to go further."""

    def __init__(self, programme: lp.Programme, best: Primal | None = None) -> None:
        assert programme.integer is not None
        self.best = best
        self.solves = 0
        self._columns = np.flatnonzero(programme.integer).astype(np.int32)
        self._programme = replace(programme, integer=None)
        self._highs = lp.new_highs(lp.tamed(self._programme))
        self._scales = lp.row_scales(programme.matrix)
        self._order = count(0, -1)
        self._closed = math.inf
        """The least bound of the leaves that cannot be split."""
        self._gains = np.zeros((2, len(self._columns)))
        self._tries = np.zeros((2, len(self._columns)))
        lower, upper = programme.lower[self._columns], programme.upper[self._columns]
        self._open = [self._node(np.ceil(lower), np.floor(upper), -math.inf)]

    @property
    def bound(self) -> float:
        """A lower bound on the optimum. It is infinite once there is proved to be no solution."""
        return min(self._closed, self._open[0].bound if self._open else math.inf)

    def grow(self, target: float, gap: Gap, solves: int) -> bool:
        """Until the bound reaches `target` or is within `gap` of the best solution; True if so."""

        def goal() -> float:
            return min(target, self.best.cost - gap.at(self.best.cost) if self.best else math.inf)

        while self._open and self._open[0].bound < goal() and self.solves < solves:
            node = heapq.heappop(self._open)
            if len(node.whole) and np.abs(node.whole - node.whole.round()).max() < _NEARLY_WHOLE:
                self._try(node.whole)
            if node.bound >= goal():
                heapq.heappush(self._open, node)
            elif (node.whole != node.whole.round()).any():
                for child in self._split(node):
                    heapq.heappush(self._open, child)
            else:
                self._closed = min(self._closed, node.bound)
        return self.bound >= goal()

    def _try(self, whole: Floats) -> None:
        fixed = whole.round() + 0.0
        answer = linear.solve(self._load(fixed, fixed), highs=self._highs)
        found = answer.primal
        if found.feasible and answer.status != "infeasible":
            self.best = found if not self.best or found.cost < self.best.cost else self.best

    def _split(self, node: _Node) -> list[_Node]:
        steps = np.array([node.whole - np.floor(node.whole), np.ceil(node.whole) - node.whole])
        fractional = np.flatnonzero(node.whole != node.whole.round())
        fractional = fractional[np.argsort(-steps.min(axis=0)[fractional], kind="stable")]
        untried = fractional[self._tries[:, fractional].min(axis=0) == 0][:_STRONG]
        made = {int(place): self._children(node, int(place), steps) for place in untried}
        gains = (steps * self._gains / self._tries.clip(1))[:, fractional]
        scores = (gains + 1e-6 * gains.max() + 1e-100).prod(axis=0)
        for place, children in made.items():
            if any(child.bound == math.inf for child in children):
                scores[fractional == place] = math.inf
        place = int(fractional[scores.argmax()])
        return made.get(place) or self._children(node, place, steps)

    def _children(self, node: _Node, place: int, steps: Floats) -> list[_Node]:
        lower, upper = node.lower.copy(), node.upper.copy()
        upper[place], lower[place] = math.floor(node.whole[place]), math.ceil(node.whole[place])
        sides = (node.lower, upper), (lower, node.upper)
        children = [self._node(*side, node.bound) for side in sides]
        for side, child in enumerate(children):
            self._tries[side, place] += 1
            if math.isfinite(gain := child.bound - node.bound):
                self._gains[side, place] += gain / max(steps[side, place], _NEARLY_WHOLE)
        return children

    def _node(self, lower: Floats, upper: Floats, inherited: float) -> _Node:
        programme = self._load(lower, upper)
        self.solves += 1
        bound, whole = math.inf, np.empty(0)
        if lp.run(self._highs) != lp.INFEASIBLE or not self._has_farkas_ray(programme):
            answer = linear.solve(programme, highs=self._highs)
            if answer.status != "infeasible":
                bound, whole = answer.dual.bound, answer.primal.values[self._columns]
        return _Node(max(bound, inherited), next(self._order), lower, upper, whole)

    def _has_farkas_ray(self, programme: lp.Programme) -> bool:
        """Whether HiGHS's own ray proves the node infeasible, by more than the rows' tolerance."""
        _, found, ray = self._highs.getDualRay()
        if not found:
            return False
        ray = ray * self._scales
        ray /= np.abs(ray).max() or 1.0
        proof = check_dual(linear.without_cost(programme), ray, np.zeros(len(programme.cost)))
        return proof.bound > float((np.abs(ray) * programme.tolerance).sum())

    def _load(self, lower: Floats, upper: Floats) -> lp.Programme:
        self._highs.changeColsBounds(len(self._columns), self._columns, lower, upper)
        return self._programme.within(self._columns.astype(np.int64), lower, upper)
