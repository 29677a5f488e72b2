"""Which basis a solve starts from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cebd import lp
from cebd.problem import Floats
from cebd.subproblem.nearby_bases import NearbyBases, Start
from cebd.subproblem.result import BlockResult


@dataclass(eq=False)
class _Own:
    start: Start
    constant: float = np.inf
    slopes: Floats | None = None
    """With `constant`, the cut that it gave. Its height is the basis's dual objective."""


class Bases:
    """Each block's last basis, with its budgets fixed and with them priced, and the nearby ones."""

    def __init__(self) -> None:
        self._own: dict[tuple[int, bool], _Own] = {}
        self._nearby: NearbyBases | None = None

    def drop(self, indices: Iterable[int]) -> None:
        for index in indices:
            for priced in (False, True):
                self._own.pop((index, priced), None)
        self.forget_nearby()

    def forget_nearby(self) -> None:
        self._nearby = None

    def start(
        self, index: int, full: lp.Programme, linked: Floats, income: float | None
    ) -> Start | None:
        """`income` is what the block's budgets are worth, if they are priced.

        With None, a solve starts from the basis that the last one left in HiGHS.
        """
        priced = income is not None
        own = self._own.get((index, priced))
        if self._nearby and self._nearby.suits(full):
            objective = own.constant if own else -np.inf
            if own and own.slopes is not None:
                objective += float(own.slopes @ linked) + (income or 0)
            if better := self._nearby.best(full, objective):
                return better
        own = own or self._own.get((index, not priced))
        return own.start if own else None

    def keep(self, index: int, priced: bool, start: Start) -> None:
        self._own[index, priced] = _Own(start)

    def share(
        self, index: int, full: lp.Programme, result: BlockResult, objective: float, duals: Floats
    ) -> None:
        """Let others start from the basis just kept, which is optimal for `full`."""
        own = self._own[index, result.linked is not None]
        own.constant, own.slopes = result.constant, result.slopes
        if not (self._nearby and self._nearby.suits(full)):
            self._nearby = NearbyBases(full)
        self._nearby.add(full, own.start, objective, duals)
