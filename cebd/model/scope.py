"""What is to be solved: a case with its flags applied. Nothing here needs Pyomo."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from cebd.case.schema import Asset, Case, Hydro, Policy, PolicyZone, Storage
from cebd.diagnostics import Problems
from cebd.model.checks import contradictions
from cebd.model.edits import with_capacity_limits, with_cost_factors
from cebd.model.horizon import WEEKS_52, Horizon, cut_horizon
from cebd.model.seasonal import seasonal_assets, wrapped
from cebd.model.sizes import Size, SizeKey, sizes_of
from cebd.options import CaseOptions

SYSTEM_CAP = "CO2 cap"
PENALTY_FACTOR = 10
"""A penalty is this many times the case's highest price or cost. Not tuned: an order of magnitude
makes it a last resort, and more would steepen the cuts."""
_MOST_FACTOR = 3  # beyond this `--cost-factor`, penalties rise too, and so stay a last resort


@dataclass(frozen=True, eq=False)
class Scope:
    case: Case
    """Its `policies` are those in force, the system-wide CO2 cap among them."""
    horizon: Horizon
    integer: bool
    notices: tuple[str, ...]
    dearest: float = 0.0
    """The highest cost of any capacity before `--cost-factor`, which leaves the penalties alone."""

    @property
    def co2_price(self) -> float:
        return self.case.carbon.price_usd_per_t if self.case.carbon.policy == "price" else 0.0

    @property
    def caveats(self) -> tuple[str, ...]:
        """How the model departs from an imported case's source, in short clauses."""
        case, hours, cycle = self.case, self.horizon.hours, self.case.storage_cycle_h
        assets: tuple[Storage | Hydro, ...] = (*case.storage, *case.hydro)
        stores = any(self.can_exist(asset) and not self.carries(asset) for asset in assets)
        caveats, period_map = case.caveats, self.horizon.period_map
        if period_map and period_map.rule != case.seasonal_rule:
            caveats += ("seasonal storage by cebd's own equations",)
        if not stores or cycle is None or cycle == hours or min(cycle, hours) >= WEEKS_52:
            return caveats
        own = "over the year" if cycle >= WEEKS_52 else f"every {cycle:g} h"
        return (*caveats, f"storage wraps every {hours} h, not {own}")

    @cached_property
    def sizes(self) -> dict[SizeKey, Size]:
        return {size.key: size for asset in self.case.assets() for size in sizes_of(asset)}

    def can_exist(self, asset: Asset) -> bool:
        return any(size.most > 0 for size in sizes_of(asset))

    def carries(self, asset: Storage | Hydro) -> bool:
        """Whether its level goes from each period to the next."""
        return asset.seasonal and self.horizon.period_map is not None

    def policies(self, *kinds: str) -> list[Policy]:
        return [policy for policy in self.case.policies if policy.kind in kinds]

    @property
    def budgeted(self) -> list[Policy]:
        """The annual policies, which the first stage shares out over the periods."""
        return self.policies("co2_cap", "energy_share")

    def rates(self, policy: Policy) -> dict[str, float]:
        """The zones that a policy covers, each with its rate."""
        return {row.zone: row.rate for row in self.case.policy_zones if row.policy == policy.name}

    def factors(self, policy: Policy) -> dict[str, float]:
        """The assets that a policy names, each with its factor."""
        rows = self.case.policy_assets
        return {row.asset: row.factor for row in rows if row.policy == policy.name}

    # A subproblem must be feasible for any plan, so what a case forbids is priced instead, far
    # above anything that obeying could cost.

    @cached_property
    def annual_penalty(self) -> float:
        """USD for each tonne or MWh by which an annual limit is broken."""
        prices = [zone.unserved_usd_per_mwh for zone in self.case.zones]
        return PENALTY_FACTOR * max([5000.0, *(price for price in prices if price < inf)])

    @cached_property
    def hourly_penalty(self) -> float:
        """USD for each MW by which an hour's limit is broken: one hour may pay for a plant."""
        dearest = max(self.dearest, _dearest(self.case) / _MOST_FACTOR)
        return max(self.annual_penalty, PENALTY_FACTOR * dearest)


def scope_of(case: Case, options: CaseOptions) -> Scope:
    problems = Problems()
    for table, row, column, message in contradictions(case):
        entry = getattr(case, table)[row]
        problems.add(f"{table}, {getattr(entry, 'name', f'row {row + 1}')}, {column}: {message}")
    problems.raise_any()

    if options.wrap_storage and seasonal_assets(case):
        notice = "With --wrap-storage, seasonal storage ends each period where it began."
        case = replace(wrapped(case), notices=(*case.notices, notice))
    horizon = cut_horizon(case, options)
    case, notices = _apply_carbon_flags(case, options)
    notices = [*case.notices, *horizon.notices, *notices]
    edited = with_capacity_limits(with_cost_factors(case, options), options)
    return Scope(edited, horizon, not options.relax, tuple(notices), _dearest(case))


def _dearest(case: Case) -> float:
    sizes = (size for asset in case.assets() for size in sizes_of(asset))
    return max((size.investment + size.upkeep for size in sizes), default=0.0)


def _apply_carbon_flags(case: Case, options: CaseOptions) -> tuple[Case, list[str]]:
    own_caps = [policy for policy in case.policies if policy.kind == "co2_cap"]
    carbon, notices = case.carbon, []
    policy = options.policy or carbon.policy
    if own_caps and options.policy in (None, "cap") and options.co2_cap is not None:
        policy = "cap"
    if own_caps and options.policy == "cap" and options.co2_cap is None:
        policy = "cap" if carbon.policy == "cap" else "none"
    elif own_caps and (options.policy or options.co2_cap is not None):
        case = replace(case, policies=tuple(p for p in case.policies if p not in own_caps))
        notices.append(f"The CO2 policy {policy!r} replaces the case's own CO2 caps.")

    carbon = replace(carbon, policy=policy)
    if options.co2_price is not None:
        carbon = replace(carbon, price_usd_per_t=options.co2_price)
        if policy != "price":
            notices.append("--co2-price has no effect without --policy price.")
    if options.co2_cap is not None:
        carbon = replace(carbon, cap_t_per_mwh=options.co2_cap)
        if policy != "cap":
            notices.append("--co2-cap has no effect without --policy cap.")
    case = replace(case, carbon=carbon)
    return (_with_system_cap(case) if policy == "cap" else case), notices


def _with_system_cap(case: Case) -> Case:
    name = SYSTEM_CAP
    taken = {row.name for row in case.policies} | {row.policy for row in case.policy_zones}
    while name in taken | {row.policy for row in case.policy_assets}:
        name = f"system {name}"
    cap = Policy(name=name, kind="co2_cap", slack_usd=case.carbon.slack_usd_per_t)
    rate = case.carbon.cap_t_per_mwh
    zones = (PolicyZone(policy=name, zone=zone.name, rate=rate) for zone in case.zones)
    return replace(case, policies=(cap, *case.policies), policy_zones=(*case.policy_zones, *zones))
