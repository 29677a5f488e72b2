"""Elastic blocks, which may miss their balances and their budgets at a penalty.

Such a block is a relaxation of the real one, so its cuts are valid. It has a solution at almost any
point, and a solution that uses no slack is the real block's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from cebd.problem import Block, Bools, Floats, Ints


class Penalties(NamedTuple):
    """For each kind of row: the weighted cost of missing one by 1, or what was paid for misses."""

    rows: float
    budgets: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ElasticBlock(Block):
    """Its slack columns follow the real block's: first those of other rows, then the budgets'."""

    real_columns: int
    budget_rows: Ints
    budget_places: Ints
    """Each budget's place in `link`."""

    def paid(self, values: Floats) -> Penalties:
        paid, start = self.weight * self.cost * values, len(values) - len(self.budget_rows)
        return Penalties(float(paid[self.real_columns : start].sum()), float(paid[start:].sum()))

    def without_slack(self, values: Floats) -> Floats:
        return np.where(np.arange(len(values)) < self.real_columns, values, 0.0)

    def needed(self, linked: Floats, values: Floats) -> Floats:
        """The linking columns, with the least budgets that the values keep without slack."""
        rows, needed = self.budget_rows, linked.copy()
        if len(rows):
            slopes = self.technology.data[self.technology.indptr[rows]]
            limits = np.where(slopes < 0, self.row_upper[rows], self.row_lower[rows])
            activity = (self.matrix @ self.without_slack(values))[rows]
            needed[self.budget_places] = (limits - activity) / slopes
        return needed


def elastic_blocks(
    blocks: Sequence[Block], own: Bools, budgets: Bools, penalties: Penalties
) -> list[Block]:
    """`own` marks the first-stage columns of one block or two, and `budgets` some of those.

    Slack is given to equations, and to the other rows that such a column enters, unless they bound
    one variable. Blocks that share an array still do. One without weight stays as it is.
    """
    made: dict[tuple[Any, ...], Any] = {}

    def elastic(block: Block) -> Block:
        equal, sizes = block.row_lower == block.row_upper, abs(block.technology)
        budgeted = sizes @ budgets[block.link] > 0
        tied = (sizes @ own[block.link] > 0) & (np.diff(block.matrix.indptr) > 1)
        kinds = (equal | tied) & ~budgeted, budgeted
        sides = [
            kind & np.isfinite(side)
            for kind in kinds
            for side in (block.row_lower, block.row_upper)
        ]
        counts = [int(side.sum()) for side in sides]
        rows = np.concatenate([np.flatnonzero(side) for side in sides])
        key, prices = (
            rows.tobytes() + repr(counts).encode(),
            np.repeat(np.repeat(penalties, 2), counts),
        )
        if (id(block.matrix), key) not in made:
            entries = np.repeat([1.0, -1.0] * 2, counts), (rows, np.arange(len(rows)))
            slack = csr_array(entries, (len(equal), len(rows)))
            made[id(block.matrix), key] = hstack([block.matrix, slack], format="csr")

        def longer(values: Floats, more: Floats, *tag: object) -> Any:
            return made.setdefault((id(values), key, *tag), np.append(values, more))

        own_rows = rows[sum(counts[:2]) :]
        changed = {
            "matrix": made[id(block.matrix), key],
            "cost": longer(block.cost, prices / block.weight, block.weight),
            "lower": longer(block.lower, np.zeros(len(rows)), "lower"),
            "upper": longer(block.upper, np.full(len(rows), np.inf), "upper"),
            "column_units": 1.0,
        }
        return ElasticBlock(
            **vars(block) | changed,
            real_columns=len(block.cost),
            budget_rows=own_rows,
            budget_places=block.technology.indices[block.technology.indptr[own_rows]],
        )

    return [elastic(block) if block.weight else block for block in blocks]
