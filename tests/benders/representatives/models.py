"""A small planning problem whose periods share their matrix and costs."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cebd.problem import Block, FirstStage, Problem

# The columns of a period of two hours: gas, wind and lost load in each.
_BALANCE = np.hstack([np.eye(2)] * 3)
_LIMITS = np.eye(6)[:4]


def periods(count, seed=0, *, integer=False, cap=None, lost_load=True, fuel=lambda _: 4.0):
    """Gas and wind serve a demand. With a `cap`, each period has a budget of gas."""
    random, blocks, budgets = np.random.default_rng(seed), [], count * (cap is not None)
    for index in range(count):
        demand, wind = random.uniform(4, 10, 2), random.uniform(0.05, 1, 2)
        technology = np.zeros((6, 2))
        technology[2:4, 0], technology[4:6, 1] = -1, -wind
        block = Block(
            name=f"period {index}",
            cost=np.repeat([fuel(index), 0.1, 200], 2),
            lower=np.zeros(6),
            upper=np.append(np.full(4, np.inf), demand * lost_load),
            matrix=csr_array(np.vstack([_BALANCE, _LIMITS])),
            row_lower=np.append(demand, np.full(4, -np.inf)),
            row_upper=np.append(demand, np.zeros(4)),
            link=np.arange(2),
            technology=csr_array(technology),
            weight=random.uniform(0.5, 1.5) / count,
        )
        blocks.append(_with_budget(block, 2 + index) if budgets else block)
    shares = [[0, 0, *(block.weight for block in blocks[:budgets])]]
    first = FirstStage(
        names=["gas", "wind", *(f"budget {index}" for index in range(budgets))],
        cost=np.append([3.0, 2.0], np.zeros(budgets)),
        lower=np.zeros(2 + budgets),
        upper=np.full(2 + budgets, np.inf),
        integer=np.arange(2 + budgets) < integer,
        matrix=csr_array(np.array(shares, dtype=float)),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([cap or 0.0]),
    )
    return Problem(first=first, blocks=blocks)


def _with_budget(block, column):
    technology = np.pad(block.technology.toarray(), ((0, 1), (0, 1)))
    technology[-1, -1] = -1
    return replace(
        block,
        matrix=csr_array(np.vstack([block.matrix.toarray(), [1, 1, 0, 0, 0, 0]])),
        row_lower=np.append(block.row_lower, -np.inf),
        row_upper=np.append(block.row_upper, 0),
        link=np.append(block.link, column),
        technology=csr_array(technology),
    )
