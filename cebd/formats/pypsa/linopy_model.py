"""A linopy model as arrays, and a solution's way back into it."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cebd.decompose.linear import LinearModel, Names, as_names
from cebd.errors import InputError
from cebd.events import BlockLabel
from cebd.problem import Floats, Ints
from cebd.wording import some


def compile_linopy(
    model: Any, block_of: Callable[[Any], Ints], labels: Sequence[BlockLabel]
) -> tuple[LinearModel, Ints, Ints]:
    """The model, and linopy's label of each of its columns and of each of its rows.

    `block_of` takes the label array of a variable to an array of blocks of the same shape.
    """
    _refuse_nonlinear(model)
    arrays = model.matrices
    variables = [variable.labels for _, variable in model.variables.items()]
    constraints = [constraint.labels for _, constraint in model.constraints.items()]
    binary = arrays.vtypes == "B"
    matrix = csr_array((0, len(arrays.c)) if arrays.A is None else arrays.A)
    # The arrays are those for the solver: from linopy 0.10 they carry the user's scaling factors.
    factors = getattr(arrays, "var_scaling", np.ones(len(arrays.c)))
    matrix = csr_array(
        (matrix.data * factors[matrix.indices], matrix.indices, matrix.indptr), matrix.shape
    )
    lower, upper = arrays.lb / factors, arrays.ub / factors
    linear = LinearModel(
        names=by_label(variables, map(_names, model.variables, variables))[arrays.vlabels],
        cost=arrays.c * factors / getattr(model.objective, "scaling", 1.0),
        lower=np.where(binary, np.maximum(lower, 0), lower),
        upper=np.where(binary, np.minimum(upper, 1), upper),
        integer=arrays.vtypes != "C",
        block=by_label(variables, map(block_of, variables))[arrays.vlabels],
        labels=labels,
        row_names=by_label(constraints, map(_names, model.constraints, constraints))[
            arrays.clabels
        ],
        matrix=matrix,
        row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
        row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
        maximise=model.objective.sense == "max",
        row_units=_row_units(model, constraints, arrays.clabels),
    )
    return linear, arrays.vlabels, arrays.clabels


def assign_linopy(
    model: Any, values: tuple[Ints, Floats], duals: tuple[Ints, Floats], objective: float
) -> None:
    """Leave a model as a solver would. `values` and `duals` are labels and their numbers."""
    for parts, name, (labels, numbers) in (
        (model.variables, "solution", values),
        (model.constraints, "dual", duals),
    ):
        # The last place is for the label -1 of what is masked, and for anything added since.
        known = np.full(labels.max(initial=-1) + 2, np.nan)
        known[labels] = numbers
        for _, part in parts.items():
            places = part.labels.to_numpy().clip(max=len(known) - 1)
            setattr(part, name, part.labels.copy(data=known[places]))
    model.objective.set_value(objective)
    model.status = "ok"


def _row_units(model: Any, labels: Sequence[Any], rows: Ints) -> Floats | float:
    """A scaled row means what it did, so it stays as the user thought best for a solver."""
    constraints = [constraint for _, constraint in model.constraints.items()]
    if not constraints or not hasattr(constraints[0], "scaling"):
        return 1.0
    shaped = (
        constraint.scaling.broadcast_like(label).transpose(*label.dims)
        for constraint, label in zip(constraints, labels, strict=True)
    )
    units: Floats = 1 / by_label(labels, shaped)[rows]
    return units


def _refuse_nonlinear(model: Any) -> None:
    if model.is_quadratic:
        terms = model.objective.flat
        squared = terms.vars1[(terms.vars1 != -1) & (terms.vars2 != -1)].to_numpy()
        names = [name for name, v in model.variables.items() if np.isin(v.labels, squared).any()]
        raise InputError(
            f"the objective is quadratic in {some(names)} (marginal_cost_quadratic); "
            "the model must be linear"
        )
    # The arrays leave these out. Earlier versions of linopy do not have them.
    special = [
        *(
            name
            for name, v in model.variables.items()
            if {"sos_type", "semi_continuous"} & {k for k, on in v.attrs.items() if on}
        ),
        *(name for name, c in model.constraints.items() if getattr(c, "is_indicator", False)),
    ]
    if special:
        raise InputError(
            f"{some(special)}: special ordered sets, semi-continuous variables and indicator "
            "constraints are not linear"
        )


def _names(name: str, labels: Any) -> Names:
    """`name[coordinate, ...]` for each element of a label array."""
    names = np.array(name, dtype=object)
    for place, dimension in enumerate(labels.dims):
        keys = as_names(map(key_text, labels.get_index(dimension)))
        names = np.add.outer(names, (", " if place else "[") + keys)
    return names + "]" if labels.dims else names


def along(labels: Any, dimension: str, index: Any) -> Ints:
    """For each element of a label array, the place in `index` of its coordinate, or -1."""
    if dimension not in labels.dims:
        return np.full(labels.shape, -1)
    shape = [-1 if name == dimension else 1 for name in labels.dims]
    places = index.get_indexer(labels.get_index(dimension)).reshape(shape)
    return np.broadcast_to(places, labels.shape)


def key_text(key: object) -> str:
    if isinstance(key, tuple):
        return " ".join(map(key_text, key))
    return key.strftime("%Y-%m-%d %H:%M") if isinstance(key, datetime) else str(key)


def by_label(labels: Sequence[Any], values: Iterable[Any]) -> Any:
    """One flat array, indexed by label, from arrays shaped like the label arrays."""
    flat = np.concatenate([np.ravel(array.to_numpy()) for array in labels] or [np.empty(0, int)])
    given = np.concatenate([np.ravel(array) for array in values] or [np.empty(0, object)])
    result = np.empty(flat.max(initial=-1) + 1, dtype=given.dtype)
    result[flat[flat != -1]] = given[flat != -1]
    return result
