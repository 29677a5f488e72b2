"""Which earlier block's cuts hold for each block of a new problem."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from cebd.benders.start.outline import Form, Outline, column_order
from cebd.problem import Block, Floats, Ints, Problem

Likeness: TypeAlias = Literal["same", "dearer", "feasibility"]
"""The block has the same costs; or none that is lower; or only the same feasible set."""
_BEST_FIRST: tuple[Likeness, ...] = ("same", "dearer", "feasibility")
# Scenarios that differ in their costs alone have one digest. So many are tried for each block.
_MOST_TRIED = 4


class Match(NamedTuple):
    likeness: Likeness
    block: int
    """The earlier one."""
    old_link: Ints
    new_link: Ints
    """The first-stage columns that play the same part."""


def matches(
    old: Outline, old_names: Sequence[str], new: Outline, problem: Problem
) -> dict[int, Match]:
    """By new block, for those that have one."""
    by_digest: dict[tuple[int, bytes], list[int]] = defaultdict(list)
    by_cost: dict[tuple[int, bytes, int], int] = {}
    hashes: dict[int, int] = {}

    def hashed(cost: Floats) -> int:
        if id(cost) not in hashes:
            hashes[id(cost)] = hash(cost.tobytes())
        return hashes[id(cost)]

    for index, forms in enumerate(old.forms):
        for order, form in enumerate(forms):
            by_digest[order, form.digest].append(index)
            by_cost.setdefault((order, form.digest, hashed(form.cost)), index)
    named = {name: index for index, name in enumerate(old_names)}

    def candidates(block: Block, forms: tuple[Form, Form]) -> Iterator[Match]:
        for order, form in enumerate(forms):
            tried = named.get(block.name), by_cost.get((order, form.digest, hashed(form.cost)))
            for index in (*tried, *by_digest.get((order, form.digest), [])[:_MOST_TRIED]):
                if index is not None and (was := old.forms[index][order]).digest == form.digest:
                    likeness = _likeness(block, was.cost, form.cost, by_name=bool(order))
                    counts = old.weights[index] > 0
                    yield Match(likeness if counts else "feasibility", index, was.link, form.link)

    found: dict[int, Match] = {}
    for index, (block, forms) in enumerate(zip(problem.blocks, new.forms, strict=True)):
        for match in candidates(block, forms):
            pair = found.get(index, match), match
            found[index] = min(pair, key=lambda each: _BEST_FIRST.index(each.likeness))
            if match.likeness == "same":
                break
    return found


def _likeness(block: Block, old: Floats, new: Floats, *, by_name: bool) -> Likeness:
    """A cost may rise on a column that is never negative, or fall on one never positive."""
    if np.array_equal(old, new):
        return "same"
    if len(old) != len(new):
        return "feasibility"
    order = column_order(block, by_name=by_name)
    lower, upper = block.lower[order], block.upper[order]
    lowered = ((new > old) & (lower < 0)) | ((new < old) & (upper > 0))
    return "feasibility" if lowered.any() else "dearer"
