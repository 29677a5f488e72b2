"""The duals of the latest solves, and the cuts that they give to other blocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cebd.benders.cuts.sharing import Duals, Family, families
from cebd.benders.cuts.store import Cuts, CutStore, Round
from cebd.problem import Block, Floats
from cebd.subproblem.result import Results

# Tuned on the bundled cases.
# Each family keeps this many solves' duals: those of about three iterations.
_KEPT = 128
# A shared cut is worth keeping if it adds this many times a block's share of the tolerance.
_DEEP = 4


class DualLibrary:
    """For one set of blocks, since a coarse block's duals mean nothing to a real one."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self._families = [Family(blocks, members) for members in families(blocks)]
        self._duals: dict[Family, Duals] = {}

    def add(self, results: Results) -> None:
        for family in self._families:
            if new := family.digested(results):
                pairs = zip(new, self._duals.get(family, [part[:0] for part in new]), strict=True)
                kept = max(_KEPT, len(new.constants))
                self._duals[family] = Duals(*(np.concatenate(pair)[:kept] for pair in pairs))

    def cuts(self, point: Floats) -> list[Cuts]:
        """For each family that has duals here, every member's highest cut at the point."""
        return [family.cuts(point, duals) for family, duals in self._duals.items()]

    def with_deepest(self, made: Round, store: CutStore, tolerance: float, most: int) -> Round:
        """The round, with the shared cuts that lift unsolved blocks furthest above the store's."""
        if not (found := self.cuts(made.point)):
            return made
        cuts = Cuts.join(found)
        gains = cuts.at(made.point) - store.model(made.point)[cuts.blocks]
        gains[np.isin(cuts.blocks, made.optimality.blocks)] = -np.inf
        deep = np.flatnonzero(gains > _DEEP * tolerance / len(self.blocks))
        cuts = Cuts.join([made.optimality, cuts.take(deep[np.argsort(-gains[deep])[:most]])])
        return replace(made, optimality=cuts.take(np.argsort(cuts.blocks)))
