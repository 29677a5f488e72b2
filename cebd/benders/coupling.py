"""How the blocks hang together through the first stage."""

import numpy as np

from cebd.problem import Bools, Ints, Problem


def users(problem: Problem) -> Ints:
    """How many blocks each first-stage column enters."""
    links = np.concatenate([block.link for block in problem.blocks])
    return np.bincount(links, minlength=len(problem.first.cost))


def own_columns(problem: Problem) -> Bools:
    """The columns of one block or two neighbours: budgets and boundary variables."""
    count = users(problem)
    own: Bools = (count > 0) & (count <= 2) & (count < len(problem.blocks))
    return own


def shared_columns(problem: Problem) -> Bools:
    """The columns that many blocks see, such as capacities."""
    shared: Bools = (users(problem) > 0) & ~own_columns(problem)
    return shared


def chained(problem: Problem) -> bool:
    """Whether neighbouring blocks share columns, such as a storage level between periods."""
    return bool((users(problem)[own_columns(problem)] == 2).any())
