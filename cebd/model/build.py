"""From a case and its flags to a study that is ready to solve."""

from functools import partial

import numpy as np
from pyomo.common.gc_manager import PauseGC

from cebd.case.schema import Case
from cebd.model.coarse import coarse_blocks
from cebd.model.features.thermal import is_committed
from cebd.model.horizon import Horizon
from cebd.model.period import compile_period
from cebd.model.planning import plan_first_stage
from cebd.model.report import ExpansionReport
from cebd.model.scope import scope_of
from cebd.model.units import MILLION
from cebd.options import CaseOptions
from cebd.problem import Floats, Problem
from cebd.study import Study


def build_study(
    case: Case, options: CaseOptions, fingerprint: dict[str, str] | None = None
) -> Study:
    scope = scope_of(case, options)
    template = compile_period(scope)
    with PauseGC():
        planning = plan_first_stage(scope, template)
    features = _features(scope.horizon)
    committed = any(is_committed(plant) and scope.can_exist(plant) for plant in case.thermal)
    problem = Problem(
        first=planning.first,
        blocks=template.blocks(planning.links, features),
        unit=MILLION,
        relaxation=partial(coarse_blocks, scope, planning.links, features) if committed else None,
    )
    return Study(
        name=case.name,
        problem=problem,
        report=ExpansionReport(problem, scope, template, planning),
        notices=scope.notices,
        caveats=scope.caveats,
        fingerprint=fingerprint or {},
    )


def _features(horizon: Horizon) -> Floats:
    """A row for each period: every series, as a share of its greatest value."""
    series = [horizon.series(name) for name in horizon.periods[0].year.series]
    return np.hstack([values / (np.abs(values).max() or 1.0) for values in series])
