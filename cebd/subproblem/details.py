"""Solve each block of a finished plan again, for all its values and duals."""

from collections.abc import Iterator

from cebd.problem import Floats
from cebd.scaling import Scaling
from cebd.subproblem.solver import BlockSolver


def block_details(
    scaling: Scaling, point: Floats, prices: Floats | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """Each block's column values and row duals. All is in the units of the problem as given."""
    first, solver = scaling.first, BlockSolver(dict(enumerate(scaling.problem.blocks)))
    prices = None if prices is None else prices * first.columns / first.money
    for index, units in enumerate(scaling.blocks):
        values, duals = solver.detail(index, point / first.columns, prices)
        yield values * units.columns, duals * units.money / units.rows
