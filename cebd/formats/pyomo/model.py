"""A user's own Pyomo model as a study. The model is read, never changed."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, ComponentBase
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from cebd import progress
from cebd.decompose.decomposition import Decomposition, decompose
from cebd.decompose.linear import FIRST_STAGE, LinearModel, as_names
from cebd.decompose.report import ModelReport
from cebd.errors import InputError
from cebd.events import BlockLabel
from cebd.options import CaseOptions
from cebd.problem import Floats, Ints, Solution
from cebd.scaling import scale
from cebd.study import Study
from cebd.subproblem.details import block_details
from cebd.wording import some

_READ = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_BLOCKS = (
    "blocks must be a dict from each block's name to its variables, an indexed Pyomo Block, "
    "or a function from a variable to the name of its block"
)


def from_pyomo(
    model: Any, blocks: Mapping[Any, Any] | Callable[[Any], Hashable] | Any, *, relax: bool = False
) -> Study:
    """Decompose a linear `ConcreteModel`. Variables in no block are the first stage.

    `blocks` is one of:
    - a dict from each block's name to its variables: a `Var`, a slice such as `m.y[s, :]`, a Pyomo
      `Block`, or a list of these;
    - an indexed Pyomo `Block`, each member of which is a block;
    - a function from a variable to the name of its block, or to None for the first stage.

    `relax` makes integer variables continuous.
    """
    return study_of(model, blocks, CaseOptions(relax=bool(relax)))


def study_of(model: Any, blocks: Any, options: CaseOptions) -> Study:
    progress.begin("reading its matrix (2/3)")
    linear, variables = _compile(model, blocks)
    progress.begin("making subproblems (3/3)")
    report = _PyomoReport(decompose(linear, relax=options.relax).with_edits(options), variables)
    return Study(
        name="model" if model.local_name == "unknown" else model.local_name.strip("'"),
        problem=report.problem,
        report=report,
    )


class _PyomoReport(ModelReport):
    def __init__(self, decomposition: Decomposition, variables: list[Any]) -> None:
        super().__init__(decomposition)
        self._variables = variables

    def portable(self) -> ModelReport:
        return self._without(ModelReport, "_variables")

    def write_back(self, solution: Solution) -> None:
        parts = self.decomposition
        values, held = np.zeros(len(self._variables)), parts.holder >= 0
        values[held] = parts.first_values(solution.point)[parts.holder[held]]
        for block, (own, _) in enumerate(block_details(scale(self.problem), solution.point)):
            columns, known = parts.block_values(block, solution.point, own)
            values[columns] = known
        integer = np.isin(parts.holder, np.flatnonzero(self.problem.first.integer))
        for variable, value, whole in zip(self._variables, values.tolist(), integer, strict=True):
            variable.set_value(round(value) if whole else value, skip_validation=True)


def _compile(model: Any, blocks: Any) -> tuple[LinearModel, list[Any]]:
    objective = _objective(model)
    # Sorted, so that a model over a Python set compiles the same way when a run is resumed.
    constraints = list(model.component_data_objects(pyo.Constraint, active=True, sort=True))
    goal = _linear(objective, objective.expr)
    rows = [_linear(constraint, constraint.body) for constraint in constraints]
    used = {id(variable): variable for row in (goal, *rows) for variable in row.linear_vars}
    declared = [v for v in model.component_data_objects(pyo.Var, sort=True) if id(v) in used]
    variables = list(({id(variable): variable for variable in declared} | used).values())
    if odd := [v.name for v in variables if not (v.is_continuous() or v.is_integer())]:
        raise InputError(
            f"the domain of {some(odd)} is neither an interval nor a range of integers"
        )
    column = {id(variable): index for index, variable in enumerate(variables)}
    entries = csr_array(
        (
            np.array([entry for row in (goal, *rows) for entry in row.linear_coefs], dtype=float),
            np.array([column[id(v)] for row in (goal, *rows) for v in row.linear_vars], dtype=int),
            np.cumsum([0, *(len(row.linear_vars) for row in (goal, *rows))]),
        ),
        (len(rows) + 1, len(variables)),
    )
    lower, upper = _bounds(variables)
    row_lower, row_upper = _bounds(constraints) - np.array(
        [row.constant for row in rows], dtype=float
    )
    block, labels = _assign(variables, blocks)
    linear = LinearModel(
        names=as_names(variable.name for variable in variables),
        cost=entries[:1].toarray()[0],
        lower=lower,
        upper=upper,
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        block=block,
        labels=labels,
        row_names=as_names(constraint.name for constraint in constraints),
        matrix=entries[1:],
        row_lower=row_lower,
        row_upper=row_upper,
        offset=float(goal.constant),
        maximise=objective.sense == pyo.maximize,
    )
    return linear, variables


def _objective(model: Any) -> Any:
    """The one objective of a model that holds nothing but algebra."""
    if not isinstance(model, BlockData) or not model.is_constructed():
        raise InputError(
            "expected a Pyomo ConcreteModel, or an instance of an AbstractModel, "
            f"not {type(model).__name__}"
        )
    for kind in model.collect_ctypes(active=True):
        # Only components that can be switched off constrain: sets and parameters cannot be.
        if kind in _READ or not issubclass(kind, ActiveComponent):
            continue
        if names := [part.name for part in model.component_data_objects(kind, active=True)]:
            raise InputError(f"{some(names)}: a {kind.__name__} is not a linear constraint")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        found = some(objective.name for objective in objectives) or "none"
        raise InputError(f"the model must have one active objective; it has {found}")
    return objectives[0]


def _linear(owner: Any, expression: Any) -> Any:
    try:
        terms = generate_standard_repn(expression, quadratic=False)
    except (ValueError, ArithmeticError, TypeError) as error:
        raise InputError(f"{owner.name} cannot be evaluated: {error}") from None
    if not terms.is_linear():
        names = (v.name for v in identify_variables(terms.nonlinear_expr, include_fixed=False))
        raise InputError(f"{owner.name} is nonlinear in {some(names)}; the model must be linear")
    return terms


def _bounds(parts: list[Any]) -> Floats:
    """The lower and the upper bounds of variables or constraints."""
    bounds = np.empty((2, len(parts)))
    for index, part in enumerate(parts):
        try:
            lower, upper = part.lb, part.ub
        except (ValueError, ArithmeticError, TypeError) as error:
            raise InputError(f"a bound of {part.name} cannot be evaluated: {error}") from None
        bounds[:, index] = (
            -math.inf if lower is None else lower,
            math.inf if upper is None else upper,
        )
    return bounds


def _assign(variables: list[Any], blocks: Any) -> tuple[Ints, list[BlockLabel]]:
    """The block of each variable, and the blocks' labels."""
    if isinstance(blocks, pyo.Block) and blocks.is_indexed():
        blocks = {member.name: member for member in blocks.values(sort=True)}
    if isinstance(blocks, Mapping):
        owners = _owners(blocks)
        keys = [owners.get(id(variable)) for variable in variables]
        order: Iterable[Hashable] = blocks
    elif callable(blocks) and not _is_part(blocks):
        order = keys = [blocks(variable) for variable in variables]
    else:
        raise InputError(f"{_BLOCKS}, not {type(blocks).__name__}")
    distinct = [key for key in dict.fromkeys(order) if key is not None]
    index = {key: place for place, key in enumerate(distinct)}
    names = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in distinct]
    block = np.array([index.get(key, FIRST_STAGE) for key in keys], dtype=np.int64)
    return block, [BlockLabel(name, "", "") for name in names]


def _owners(blocks: Mapping[Any, Any]) -> dict[int, Hashable]:
    """The block of each variable, by its id. One that blocks share by a `Reference` has none."""
    claims: dict[int, tuple[Any, dict[Hashable, bool]]] = {}
    for key, members in blocks.items():
        for variable, borrowed in _variables(members, key):
            keys = claims.setdefault(id(variable), (variable, {}))[1]
            keys[key] = borrowed and keys.get(key, True)
    for variable, keys in claims.values():
        if len(own := [key for key, borrowed in keys.items() if not borrowed]) > 1:
            raise InputError(f"{variable.name} is in two blocks, {own[0]} and {own[1]}")
    return {place: next(iter(keys)) for place, (_, keys) in claims.items() if len(keys) == 1}


def _variables(members: Any, key: Hashable) -> Iterator[tuple[Any, bool]]:
    """Each variable, and whether a Pyomo block holds only a `Reference` to it."""
    if isinstance(members, VarData):
        yield members, False
    elif isinstance(members, BlockData):
        for component in members.component_objects(pyo.Var):
            yield from ((variable, component.is_reference()) for variable in component.values())
    elif isinstance(members, pyo.Var | pyo.Block | Mapping):
        yield from _variables(list(members.values()), key)
    elif isinstance(members, Iterable) and not isinstance(members, str) and not _is_part(members):
        for member in members:
            yield from _variables(member, key)
    else:
        what = members.name if _is_part(members) else repr(members)
        raise InputError(f"block {key} holds {what}, which is not a Pyomo variable")


def _is_part(thing: object) -> bool:
    # Not by its attributes: a slice claims to have them all.
    return isinstance(thing, ComponentBase)
