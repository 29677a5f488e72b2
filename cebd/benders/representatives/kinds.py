"""Which blocks may stand in for one another."""

from collections.abc import Sequence

import numpy as np

from cebd.benders.coupling import own_columns
from cebd.benders.cuts.sharing import families
from cebd.problem import Ints, Problem


def kinds(problem: Problem) -> Ints:
    """A number for each block, from 0 on. Blocks with the same number may share a group.

    They are of one family and see the same shared columns. Their own columns, such as a CO2
    budget, are continuous and play the same part in the same first-stage rows.
    """
    first, own, blocks = problem.first, own_columns(problem), problem.blocks
    family = -1 - np.arange(len(blocks))
    for number, members in enumerate(families(blocks)):
        family[members] = number
    columns = first.matrix.tocsc()

    def rows_of(some: Ints) -> Sequence[bytes]:
        return [columns.indices[columns.indptr[j] : columns.indptr[j + 1]].tobytes() for j in some]

    numbers: dict[object, int] = {}
    found = np.empty(len(blocks), dtype=np.int64)
    for index, block in enumerate(blocks):
        mine = block.link[own[block.link]]
        shared = np.where(own[block.link], -1, block.link).tobytes()
        key = index if first.integer[mine].any() else (family[index], shared, *rows_of(mine))
        found[index] = numbers.setdefault(key, len(numbers))
    return found
