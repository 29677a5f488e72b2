"""The units in which a problem is solved: its typical amounts and costs are near 1 in them.

Scaling is applied once on the way into the solver, and undone on the way out. All factors are
powers of two, so no digit changes, and what is already of a moderate size is left as it is.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array, vstack

from cebd import lp
from cebd.certify.equilibration import column_logs, money_log, powers, row_logs
from cebd.extensive_form import whole_programme
from cebd.problem import Block, FirstStage, Floats, Problem

Part = TypeVar("Part", Block, FirstStage)

# In powers of two: how far a size may be from the usual one and still keep its unit. Like
# quantities then share a unit, which distances and clustering rely on. Set by judgement.
_SAME_SIZE, _SAME_MONEY = 5, 8
# With more matrix entries than this, one block stands for all that have its shape. This only
# limits the time that scaling takes.
_MOST_ENTRIES = 300_000


@dataclass(frozen=True, eq=False)
class Units:
    """What one scaled unit of each column and row, and of cost, is in the problem as given."""

    columns: Floats
    rows: Floats
    money: float


@dataclass(frozen=True, eq=False)
class Scaling:
    problem: Problem
    """The scaled problem."""
    first: Units
    blocks: Sequence[Units]


def scale(problem: Problem) -> Scaling:
    tidy = _Converter()
    first, blocks = tidy.finite(problem.first), [tidy.finite(block) for block in problem.blocks]
    kinds = _kinds(blocks)
    sample = whole_programme(replace(problem, first=first, blocks=_samples(blocks, kinds)))
    logs = column_logs(sample)
    continuous = np.append(~first.integer, np.ones(len(logs) - len(first.cost), dtype=bool))
    usual = float(np.median(logs[continuous])) if continuous.any() else 0.0
    common = float(_snapped(np.array(usual), 0.0, 0.0, _SAME_SIZE))
    logs = np.where(continuous, _snapped(logs, usual, common, _SAME_SIZE), 0.0)
    widths = [len(first.cost), *(len(blocks[kind[0]].cost) for kind in kinds)]
    own, *others = np.split(logs, np.cumsum(widths))

    units: dict[int, Units] = {}
    costs = [first.cost * powers(own)]
    for kind, columns in zip(kinds, others, strict=False):
        block = blocks[kind[0]]
        rows = _row_units(block.matrix, columns, block.technology, own[block.link], common)
        dearest = _largest([blocks[index].cost for index in kind]) * powers(columns)
        units |= dict.fromkeys(kind, Units(powers(columns), rows, _money(dearest)))
        costs.append(dearest * max(blocks[index].weight for index in kind))
    moving, whole = np.flatnonzero(~first.integer), np.flatnonzero(first.integer)
    rows = _row_units(
        first.matrix[:, moving], own[moving], first.matrix[:, whole], own[whole], common
    )
    top = Units(powers(own), rows, _money(np.concatenate(costs)))

    convert, each = _Converter(), [units[index] for index in range(len(blocks))]
    scaled = Problem(
        first=replace(convert.part(first, top), offset=first.offset / top.money),
        blocks=[convert.block(block, u, top) for block, u in zip(blocks, each, strict=True)],
        unit=problem.unit * top.money,
        relaxation=problem.relaxation and partial(_stand_ins, problem.relaxation, top, common),
    )
    return Scaling(scaled, top, each)


def _stand_ins(build: Callable[[], Sequence[Block]], top: Units, common: float) -> list[Block]:
    """The coarse blocks, scaled beside a first stage that keeps its units."""
    tidy, convert = _Converter(), _Converter()
    blocks = [tidy.finite(block) for block in build()]
    for kind in _kinds(blocks):
        block = blocks[kind[0]]
        columns = np.full(len(block.cost), common)
        linked = np.log2(top.columns[block.link])
        rows = _row_units(block.matrix, columns, block.technology, linked, common)
        units = Units(powers(columns), rows, _money(block.cost * powers(columns)))
        for index in kind:
            blocks[index] = convert.block(blocks[index], units, top)
    return blocks


def _kinds(blocks: Sequence[Block]) -> list[list[int]]:
    """The blocks that share their units, as those with one matrix must."""
    entries = sum({id(block.matrix): block.matrix.nnz + 100 for block in blocks}.values())
    kinds: defaultdict[object, list[int]] = defaultdict(list)
    for index, block in enumerate(blocks):
        kinds[block.matrix.shape if entries > _MOST_ENTRIES else id(block.matrix)].append(index)
    return list(kinds.values())


def _samples(blocks: Sequence[Block], kinds: list[list[int]]) -> list[Block]:
    """One block for each kind, joined to every first-stage column that one of its kind is."""
    samples = []
    for kind in kinds:
        block = blocks[kind[0]]
        links, parts, seen = [block.link], [block.technology.T], set(block.link.tolist())
        for other in (blocks[index] for index in kind[1:]):
            if new := [place for place, j in enumerate(other.link.tolist()) if j not in seen]:
                seen.update(other.link.tolist())
                links.append(other.link[new])
                parts.append(other.technology[:, new].T)
        limits: dict[str, Any] = {
            side: _largest([getattr(blocks[index], side) for index in kind], signed=True)
            for side in ("row_lower", "row_upper")
        }
        technology = csr_array(vstack(parts).T)
        samples.append(replace(block, link=np.concatenate(links), technology=technology, **limits))
    return samples


def _largest(vectors: list[Floats], signed: bool = False) -> Floats:
    largest = vectors[0]
    for vector in {id(vector): vector for vector in vectors}.values():
        largest = np.where(np.abs(vector) > np.abs(largest), vector, largest)
    return largest if signed else np.abs(largest)


def _snapped(logs: Floats, usual: float, common: float, room: float) -> Floats:
    return np.where(np.abs(logs - usual) <= room, common, logs.round())


def _row_units(
    matrix: csr_array, columns: Floats, rest: csr_array, rest_columns: Floats, common: float
) -> Floats:
    """From the terms in `matrix`. The rest may hold a big M, and counts only where it is alone."""
    logs = row_logs(matrix, columns)
    alone = _snapped(row_logs(rest, rest_columns), 0.0, 0.0, _SAME_SIZE)
    return powers(np.where(np.isnan(logs), alone, _snapped(logs, common, common, _SAME_SIZE)))


def _money(costs: Floats) -> float:
    log = money_log(costs)
    return 1.0 if abs(log) <= _SAME_MONEY else 2.0**log


class _Converter:
    """Converts each array once, so that what blocks share stays shared. 1s copy nothing."""

    def __init__(self) -> None:
        self._made: dict[tuple[object, ...], tuple[Any, Any]] = {}

    def finite(self, part: Part) -> Part:
        """With huge stand-ins for infinity made infinite."""
        sides = ("lower", "upper", "row_lower", "row_upper")
        return replace(part, **{s: self._once(lp.endless, getattr(part, s)) for s in sides})

    def part(self, part: Part, units: Units) -> Part:
        columns, rows, once = units.columns, units.rows, self._once
        return replace(
            part,
            cost=once(_times, part.cost, columns, 1 / units.money),
            lower=once(_over, part.lower, columns),
            upper=once(_over, part.upper, columns),
            matrix=once(_matrix, part.matrix, rows, columns),
            row_lower=once(_over, part.row_lower, rows),
            row_upper=once(_over, part.row_upper, rows),
            column_units=once(_times, part.column_units, columns, 1.0),
            row_units=once(_times, part.row_units, rows, 1.0),
        )

    def block(self, block: Block, units: Units, top: Units) -> Block:
        linked, measure = top.columns[block.link], block.measure
        linked = self._made.setdefault((linked.tobytes(),), (linked, None))[0]
        if measure and ((linked != 1).any() or (units.columns != 1).any()):
            measure = partial(_measure, measure, linked, units.columns)
        return replace(
            self.part(block, units),
            technology=self._once(_matrix, block.technology, units.rows, linked),
            weight=block.weight * units.money / top.money,
            offset=block.offset / units.money,
            measure=measure,
        )

    def _once(self, convert: Callable[..., Any], *arguments: Any) -> Any:
        key = (convert, *(a if isinstance(a, float) else id(a) for a in arguments))
        if key not in self._made:
            # The arguments are kept so that their ids cannot come round again.
            self._made[key] = convert(*arguments), arguments
        return self._made[key][0]


def _times(values: Floats | float, units: Floats, factor: float) -> Floats | float:
    return values if factor == 1 and (units == 1).all() else values * units * factor


def _over(values: Floats, units: Floats) -> Floats:
    return values if (units == 1).all() else values / units


def _matrix(matrix: csr_array, rows: Floats, columns: Floats) -> csr_array:
    return lp.rescaled(matrix, 1 / rows, columns)


def _measure(
    measure: Callable[[Floats, Floats], Floats], linked: Floats, own: Floats, x: Floats, y: Floats
) -> Floats:
    return measure(x * linked, y * own)
