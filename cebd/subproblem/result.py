"""A subproblem's programme at a point, and the cost and cut that a checked answer to it gives."""

import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from cebd import lp
from cebd.certify.checks import ROUNDING, Primal, check_primal, views
from cebd.certify.linear import Answer, Status
from cebd.errors import NumericalError
from cebd.problem import Block, Floats
from cebd.subproblem.elastic import ElasticBlock

_NOTHING: Floats = np.empty(0)
_ROWS_NAMED = 3


@dataclass(frozen=True, eq=False)
class BlockResult:
    """One block solved at one point, unweighted.

    Its cut, `constant + slopes @ x[link]`, comes from checked duals alone. It is nowhere above the
    block's cost; for an infeasible block it is at most 0 wherever the block is feasible, and
    `value` is the least total violation. An "unfinished" block has a cut but no solution. An
    "elastic" one has a solution that uses slack, and its `value` includes the penalty.
    """

    status: Status | Literal["elastic"]
    value: float
    constant: float
    """-inf where there is no cut."""
    slopes: Floats
    measures: Floats
    seconds: float = 0.0
    highs_seconds: float = 0.0
    violated: tuple[int, ...] = ()
    """The rows that its values miss most, in the user's units."""
    violation: float = 0.0
    """By how much they miss the first of those."""
    linked: Floats | None = None
    """If it bought its budgets: its linking columns with what it used. The rest holds there."""
    responses: Floats | None = None
    """A row for each budget bought: how its use changes with the linking columns, near here."""
    duals: Floats | None = None
    """The checked row duals behind an optimality cut, if they were asked for."""
    paid: tuple[float, float] = (0.0, 0.0)
    """Of an elastic block: its weighted `Penalties`."""
    needed: Floats | None = None
    """Of an elastic block: its linking columns with the least budgets that its solution keeps."""

    def cut_at(self, asked: Floats) -> float:
        """Its cut's value at the linking columns that it was asked to solve at."""
        return self.constant + float(self.slopes @ asked)


Results: TypeAlias = dict[int, BlockResult]
"""By the index of the block."""


class BlockFailure(NumericalError):
    """No algorithm solved a block. `mps` is its LP, for the run folder to keep."""

    def __init__(self, message: str, block: str, mps: bytes) -> None:
        super().__init__(message)
        self.block = block
        self.mps = mps

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.block, self.mps)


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
        if not isinstance(block, ElasticBlock):
            result = replace(solved_block(block, linked, primal), value=value)
        else:
            result = _elastic_result(block, linked, primal, value)
        return replace(result, constant=constant, slopes=slopes)
    misses = primal.misses
    rows = tuple(int(row) for row in np.argsort(-misses)[:_ROWS_NAMED] if misses[row] > 0)
    if answer.status == "infeasible":
        value = max(float(primal.misses.sum()), dual.bound)
        return BlockResult("infeasible", value, constant, slopes, _NOTHING, violated=rows)
    if constant > -math.inf and dual.duals.any():
        return BlockResult("unfinished", math.inf, constant, slopes, _NOTHING, violated=rows)
    raise _failure(block, block_programme(block, linked))


def _elastic_result(
    block: ElasticBlock, linked: Floats, primal: Primal, value: float
) -> BlockResult:
    """It is the real block's result if the values keep the rows with their slack taken away."""
    values, needed = primal.values, block.needed(linked, primal.values)
    if values[block.real_columns :].any():
        primal = check_primal(block_programme(block, linked), block.without_slack(values))
    if not primal.feasible:
        paid = block.paid(values)
        return BlockResult(
            "elastic", value, -math.inf, _NOTHING, _NOTHING, paid=paid, needed=needed
        )
    real = replace(primal, values=primal.values[: block.real_columns])
    return replace(solved_block(block, linked, real), value=value, needed=needed)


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
