"""Summarise or build a `Case`, whichever format it is read from. Only building imports Pyomo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from cebd.case.schema import Case
from cebd.diagnostics import counted
from cebd.formats.shared.paths import fingerprint
from cebd.formats.shared.summary import SYNTHETIC, Summary
from cebd.model.scope import Scope, scope_of
from cebd.model.seasonal import seasonal_assets
from cebd.options import CaseOptions

if TYPE_CHECKING:
    from cebd.study import Study

_POLICIES = {
    "energy_share": "energy share",
    "reserve_margin": "reserve margin",
    "min_capacity": "minimum",
    "max_capacity": "maximum",
}


@dataclass(frozen=True)
class CaseSource:
    read_case: Callable[[Path, CaseOptions], Case]
    ignores: frozenset[str]

    def summarise(self, path: Path, options: CaseOptions) -> Summary:
        return replace(summarise_case(self.read_case(path, options), options), ignores=self.ignores)

    def load(self, path: Path, options: CaseOptions) -> "Study":
        case = self.read_case(path, options)
        from cebd.model.build import build_study  # Pyomo is slow to import: check the case first

        if case.synthetic:
            case = replace(case, notices=(SYNTHETIC, *case.notices))
        return build_study(case, options, fingerprint(path, case.files))


def summarise_case(case: Case, options: CaseOptions) -> Summary:
    scope = scope_of(case, options)
    horizon, sizes = scope.horizon, scope.sizes.values()
    # The first weather year alone, since generating the others takes time.
    year = replace(horizon, periods=[p for p in horizon.periods if p.year is case.years[0]])
    repeats = [period.repeats for period in year.periods]
    energy = sum(year.series(zone.demand).sum(axis=1) @ repeats for zone in case.zones)
    integers = sum((s.max_new > 0) + (s.max_retired > 0) for s in sizes if s.step and scope.integer)
    others = [_count(len(scope.policies(kind)), noun) for kind, noun in _POLICIES.items()]
    facts = {
        "Zones": f"{len(case.zones)}, {_count(len(case.lines), 'line') or 'no lines'}",
        "Resources": str(sum(1 for _ in case.resources())),
        "Demand": f"{energy / 1e6:,.4g} TWh a year",
        "Periods": f"{len(horizon.periods)} of {horizon.hours} h",
        "Size": _size(scope),
        "Weather years": str(len(horizon.years)),
        "Seasonal storage": _seasonal(scope),
        "CO2 policy": _carbon(scope),
        "Other policies": ", ".join(filter(None, others)),
        "Investment": _count(integers, "integer decision") or "continuous",
    }
    return Summary(
        name=case.name,
        format=case.format,
        description=case.description,
        subproblems=len(horizon.periods),
        synthetic=case.synthetic,
        facts={label: fact for label, fact in facts.items() if fact},
        notices=scope.notices,
    )


def _size(scope: Scope) -> str:
    """An estimate of the variables in the whole model, from those that each row needs an hour."""
    case = scope.case
    pools = {(plant.zone, plant.variable_usd_per_mwh) for plant in case.renewables}
    hourly = (
        sum(3 if plant.commitment else 1 for plant in case.thermal)
        + 3 * (len(case.storage) + len(case.flexible_demand))
        + 2 * (len(case.hydro) + len(case.lines))
        + len(pools)
        + len(case.zones)
        + len(case.curtailment)
    )
    count = hourly * scope.horizon.hours * len(scope.horizon.periods)
    return f"about {float(f'{count:.2g}'):,.0f} variables"


def _seasonal(scope: Scope) -> str:
    if (period_map := scope.horizon.period_map) is None:
        return ""
    count, periods = len(seasonal_assets(scope.case)), len(period_map.representatives)
    return f"{counted(count, 'resource')}, through {periods} periods a year"


def _carbon(scope: Scope) -> str:
    carbon = scope.case.carbon
    system = {
        "price": f"price of {carbon.price_usd_per_t:g} USD/t",
        "cap": f"cap of {carbon.cap_t_per_mwh:g} t/MWh",
    }
    own = _count(len(scope.policies("co2_cap")) - (carbon.policy == "cap"), "cap")
    parts = system.get(carbon.policy), own and f"{own} of its own"
    return ", ".join(filter(None, parts)) or "none"


def _count(number: int, noun: str) -> str:
    return counted(number, noun) if number else ""
