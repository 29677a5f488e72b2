"""A block's programme at a point, and its cost and cut from a checked answer to that."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from cebd import lp
from cebd.certify.checks import ROUNDING, Primal, views
from cebd.certify.linear import Answer
from cebd.pool.base import BlockFailure, BlockResult
from cebd.problem import Block, Floats

_NOTHING: Floats = np.empty(0)
_ROWS_NAMED = 3


def block_programme(block: Block, linked: Floats) -> lp.Programme:
    shift = block.technology @ linked
    return lp.Programme(
        cost=block.cost,
        lower=block.lower,
        upper=block.upper,
        matrix=block.matrix,
        row_lower=block.row_lower - shift,
        row_upper=block.row_upper - shift,
        offset=block.offset,
        tolerance=lp.tolerances(block.row_units) + ROUNDING * np.abs(shift),
    )


def block_result(block: Block, linked: Floats, answer: Answer) -> BlockResult:
    """Raises `BlockFailure` if the answer has neither a solution nor a cut."""
    primal, dual = answer.primal, answer.dual
    if answer.status == "unbounded":
        return BlockResult("unbounded", -math.inf, -math.inf, np.zeros(len(linked)), _NOTHING)
    # The bound at this point, carried back to x = 0. Far out that loses digits, which are paid for.
    moved = dual.duals * (block.technology @ linked)
    constant = dual.bound + float(moved.sum() - 2 * ROUNDING * np.abs(moved).sum())
    slopes = -(views(block.technology).transposed @ dual.duals)
    if primal.feasible and answer.status != "infeasible":
        # Whatever a row's miss within its tolerance would earn is not counted.
        value = max(primal.cost, dual.bound)
        result = solved_block(block, linked, primal)
        return replace(result, value=value, constant=constant, slopes=slopes)
    misses = primal.misses
    rows = tuple(int(row) for row in np.argsort(-misses)[:_ROWS_NAMED] if misses[row] > 0)
    if answer.status == "infeasible":
        value = max(float(primal.misses.sum()), dual.bound)
        return BlockResult("infeasible", value, constant, slopes, _NOTHING, violated=rows)
    if constant > -math.inf and dual.duals.any():
        return BlockResult("unfinished", math.inf, constant, slopes, _NOTHING, violated=rows)
    raise _failure(block, block_programme(block, linked))


def solved_block(block: Block, linked: Floats, primal: Primal) -> BlockResult:
    """The result of feasible values, with no cut."""
    misses = primal.misses * block.row_units
    violation = float(misses.max(initial=0))
    return BlockResult(
        "optimal",
        primal.cost,
        -math.inf,
        np.zeros(len(linked)),
        block.measure(linked, primal.values) if block.measure else _NOTHING,
        violated=(int(misses.argmax()),) if violation else (),
        violation=violation,
    )


def _failure(block: Block, programme: lp.Programme) -> BlockFailure:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "block.mps")
        lp.new_highs(programme).writeModel(str(file))
        mps = file.read_bytes() if file.exists() else b""
    message = (
        f"subproblem {block.name} gave no answer that passes the checks, whether solved warm, "
        "cold, rescaled, by interior point or by primal simplex"
    )
    return BlockFailure(message, block.name, mps)
