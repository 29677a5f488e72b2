"""Solve the blocks of a finished plan again, for all their values and duals."""

from collections.abc import Iterator

from cebd.problem import Floats
from cebd.scaling import Scaling
from cebd.subproblem.solver import BlockSolver


class Details:
    """All is in the units of the problem as given."""

    def __init__(self, scaling: Scaling) -> None:
        self._scaling = scaling
        self._solver = BlockSolver(dict(enumerate(scaling.problem.blocks)))

    def of(self, block: int, point: Floats, prices: Floats | None = None) -> tuple[Floats, Floats]:
        """A block's column values and row duals."""
        first, units = self._scaling.first, self._scaling.blocks[block]
        prices = None if prices is None else prices * first.columns / first.money
        values, duals = self._solver.detail(block, point / first.columns, prices)
        return values * units.columns, duals * units.money / units.rows


def block_details(
    scaling: Scaling, point: Floats, prices: Floats | None = None
) -> Iterator[tuple[Floats, Floats]]:
    details = Details(scaling)
    return (details.of(block, point, prices) for block in range(len(scaling.blocks)))
