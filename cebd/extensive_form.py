"""The whole model in one piece: the first stage's columns and rows, then each block's."""

from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag, csr_array, hstack, vstack

from cebd import lp
from cebd.problem import Block, FirstStage, Floats, Problem


def first_stage(first: FirstStage) -> lp.Programme:
    """With its integers relaxed."""
    return lp.Programme(
        cost=first.cost,
        lower=first.lower,
        upper=first.upper,
        matrix=first.matrix,
        row_lower=first.row_lower,
        row_upper=first.row_upper,
        offset=first.offset,
        tolerance=lp.tolerances(first.row_units),
    )


def whole_programme(problem: Problem) -> lp.Programme:
    first, blocks = problem.first, problem.blocks
    width = len(first.cost)
    technology = [
        csr_array(
            (b.technology.data, b.link[b.technology.indices], b.technology.indptr),
            shape=(b.technology.shape[0], width),
        )
        for b in blocks
    ]
    recourse = block_diag([csr_array((len(first.row_lower), 0)), *(b.matrix for b in blocks)])
    matrix = hstack([vstack([first.matrix, *technology]), recourse], format="csr")
    matrix.eliminate_zeros()
    return lp.Programme(
        cost=np.concatenate([first.cost, *(b.weight * b.cost for b in blocks)]),
        lower=np.concatenate([first.lower, *(b.lower for b in blocks)]),
        upper=np.concatenate([first.upper, *(b.upper for b in blocks)]),
        matrix=matrix,
        row_lower=np.concatenate([first.row_lower, *(b.row_lower for b in blocks)]),
        row_upper=np.concatenate([first.row_upper, *(b.row_upper for b in blocks)]),
        integer=np.append(first.integer, np.zeros(matrix.shape[1] - width, dtype=bool)),
        offset=first.offset + sum(b.weight * b.offset for b in blocks),
        tolerance=lp.tolerances(whole_units(problem)[1]),
    )


def in_users_units(problem: Problem) -> lp.Programme:
    """The whole model with the user's numbers. Its objective is to be maximised if theirs is."""
    whole, (columns, rows) = whole_programme(problem), whole_units(problem)
    return replace(
        whole,
        cost=whole.cost * problem.unit / columns,
        offset=whole.offset * problem.unit,
        lower=lp.endless(whole.lower) * columns,
        upper=lp.endless(whole.upper) * columns,
        matrix=lp.rescaled(whole.matrix, rows, 1 / columns),
        row_lower=lp.endless(whole.row_lower) * rows,
        row_upper=lp.endless(whole.row_upper) * rows,
    )


def whole_units(problem: Problem) -> tuple[Floats, Floats]:
    """What one unit of each column and of each row is to the user."""
    parts: list[FirstStage | Block] = [problem.first, *problem.blocks]
    return (
        np.concatenate([np.broadcast_to(p.column_units, len(p.cost)) for p in parts]),
        np.concatenate([np.broadcast_to(p.row_units, len(p.row_lower)) for p in parts]),
    )
