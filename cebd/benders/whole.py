"""The whole model in one piece: the first stage's columns and rows, then each block's."""

import highspy
import numpy as np
from scipy.sparse import block_diag, csr_array, hstack, vstack

from cebd import lp
from cebd.problem import Problem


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
    )


def whole_model(problem: Problem) -> highspy.HighsLp:
    """The whole model in the user's units and sense, constant included."""
    programme = whole_programme(problem)
    model = lp.new_highs(programme).getLp()
    model.col_cost_ = programme.cost * problem.unit
    model.offset_ = programme.offset * problem.unit
    if problem.unit < 0:
        model.sense_ = highspy.ObjSense.kMaximize
    return model
