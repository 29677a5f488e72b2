"""A whole linear model as arrays, with the block of each variable."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cebd.errors import InputError
from cebd.events import BlockLabel
from cebd.problem import Bools, Floats, Ints
from cebd.wording import some

Names: TypeAlias = NDArray[np.object_]

FIRST_STAGE = -1
INFINITE = 1e20
"""HiGHS takes a bound or a cost of this size for infinity."""
LARGEST = 1e15
"""HiGHS refuses a larger matrix entry."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel:
    """Optimise offset + cost · x subject to row_lower ≤ matrix x ≤ row_upper and bounds."""

    names: Names
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    block: Ints
    """For each column an index into `labels`, or `FIRST_STAGE`."""
    labels: Sequence[BlockLabel]
    row_names: Names
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0
    maximise: bool = False
    column_units: Floats | float = 1.0
    """What one unit of each column is to the user, once the model is scaled."""
    row_units: Floats | float = 1.0
    """The unit of each row. A format sets this for rows that it has scaled itself."""
    row_numbers: Ints | None = None
    """If set, a number for each row that stays with it when others are dropped."""

    def check(self) -> None:
        """Refuse, by name, a model without blocks and the numbers that HiGHS cannot take."""
        if not (self.block != FIRST_STAGE).any():
            raise InputError("no variable of the model is in a block")
        entries = self.matrix.tocoo()
        for what, names in (
            ("the cost", self.names[~(np.abs(self.cost) < INFINITE)]),
            ("a bound", self.names[~((self.lower < INFINITE) & (self.upper > -INFINITE))]),
            ("a coefficient", self.row_names[entries.row[~(np.abs(entries.data) < LARGEST)]]),
            (
                "the right-hand side",
                self.row_names[~((self.row_lower < INFINITE) & (self.row_upper > -INFINITE))],
            ),
            ("the constant", [] if np.isfinite(self.offset) else ["the objective"]),
        ):
            if len(names):
                raise InputError(f"{what} of {some(names)} is too large, or not a number")

    def with_rows(self, kept: Bools) -> "LinearModel":
        units, numbers = self.row_units, self.row_numbers
        return replace(
            self,
            row_names=self.row_names[kept],
            matrix=self.matrix[kept],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            row_units=units[kept] if isinstance(units, np.ndarray) else units,
            row_numbers=None if numbers is None else numbers[kept],
        )


def as_names(names: Iterable[str]) -> Names:
    return np.array(list(names), dtype=object)


def refuse_integers(names: Sequence[str]) -> None:
    """Raise an `InputError` if there are any of these integer variables of blocks."""
    if names:
        raise InputError(
            f"integer variables in a subproblem: {some(names)}. Benders cuts need linear "
            "subproblems; --relax makes every variable continuous"
        )


def row_of_entry(matrix: csr_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
