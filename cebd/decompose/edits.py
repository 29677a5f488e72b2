"""The edits of `--cost-factor`, `--max-capacity` and `--min-capacity` on first-stage variables.

`x` stands for every `x[…]`, and `x@a` for `x[a]`. A limit is on their sum.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cebd.edits import Edit
from cebd.options import CaseOptions
from cebd.problem import FirstStage, Floats, Problem, with_row


def edited(
    problem: Problem, decisions: Iterable[int], options: CaseOptions
) -> tuple[Problem, Floats]:
    """The problem, and the factor on each cost. `decisions` are the columns that may be named."""
    first, factors = problem.first, np.ones(len(problem.first.cost))
    names = {column: first.names[column] for column in decisions}
    for edit in options.cost_factors:
        factors[_columns(names, edit)] *= edit.value
    first = replace(first, cost=first.cost * factors)
    for edit, least in options.capacity_limits:
        first = _with_limit(first, _columns(names, edit), edit, least)
    return replace(problem, first=first), factors


def _with_limit(first: FirstStage, columns: list[int], edit: Edit, least: bool) -> FirstStage:
    row = np.zeros(len(first.cost))
    row[columns] = np.broadcast_to(first.column_units, len(row))[columns]
    unit = float(row.max())
    sides = (edit.value / unit, np.inf) if least else (-np.inf, edit.value / unit)
    return with_row(first, row / unit, *sides, str(edit), unit)


def _columns(names: dict[int, str], edit: Edit) -> list[int]:
    members: dict[str, dict[str, int]] = defaultdict(dict)
    for column, name in names.items():
        members[name][""] = column
        if name.endswith("]") and "[" in name:
            family, _, index = name[:-1].rpartition("[")
            members[family][index] = column
    name, only = edit.place(members, "first-stage variable")
    return list(members[name].values()) if only is None else [members[name][only]]
