"""What all of Macro's assets have in common: edges, and the capacity of an edge or a storage."""

from dataclasses import dataclass
from math import inf, isclose
from typing import Any

from cebd.case.schema import Thermal
from cebd.formats.macro.files import Instance
from cebd.formats.macro.nodes import Network
from cebd.formats.macro.parts import Part
from cebd.formats.macro.system import System
from cebd.formats.shared.draft import Draft
from cebd.formats.shared.rules import hold_minimum_output
from cebd.problem import Floats

# Every attribute that Macro gives an edge, a storage or a transformation.
_ATTRIBUTES = """
    id type location timedata time_interval commodity constraints tags technology nodes edges
    transforms storage start_vertex end_vertex unidirectional availability has_capacity
    can_expand can_retire can_retrofit is_retrofit retrofit_id retrofit_efficiency
    retrofit_options capacity_size existing_capacity min_capacity max_capacity max_new_capacity
    min_retired_capacity investment_cost_unit integer_decisions loss_fraction efficiency
    min_flow_fraction ramp_up_fraction ramp_down_fraction distance investment_cost
    annualized_investment_cost fixed_om_cost variable_om_cost uc min_up_time min_down_time
    startup_cost startup_fuel_consumption startup_fuel_balance_id lifetime
    capital_recovery_period wacc retirement_period long_duration charge_discharge_ratio
    min_duration max_duration min_storage_level max_storage_level min_outflow_fraction
    fuel_consumption emission_rate capture_rate co2_sink hydro_source origin dest
"""
ATTRIBUTES = frozenset(_ATTRIBUTES.split())


@dataclass(frozen=True)
class Capacity:
    existing: float
    max_new: float
    can_retire: bool
    minimum: float
    maximum: float
    unit: float
    investment: float
    upkeep: float

    @property
    def least(self) -> float:
        """The minimum, raised so that it alone keeps what may not retire."""
        return self.minimum if self.can_retire else max(self.minimum, self.existing)

    @property
    def settled(self) -> bool:
        return not self.max_new and not (self.can_retire and self.existing)


class AssetReader:
    """Reads one asset, and refuses whatever it has that was not asked for."""

    def __init__(self, draft: Draft, system: System, network: Network, instance: Instance) -> None:
        self.draft, self.system, self.network, self.instance = draft, system, network, instance
        self.parts: list[Part] = []

    def part(self, *path: str, prefixes: tuple[str, ...], **details: Any) -> Part:
        self.parts.append(Part(self.draft, self.instance, path, prefixes, **details))
        return self.parts[-1]

    def transformation(self) -> Part:
        part = self.part("transforms", prefixes=("transform_", ""))
        part.accept(*self.instance.data.get("constraints") or ())  # these are meant for its edge
        return part

    def sized_edge(self, key: str, *prefixes: str, limit: str, **defaults: Any) -> Part:
        """An edge with a capacity, to which the constraint `limit` ties its flow."""
        defaults = {"has_capacity": True, "can_expand": True, "can_retire": True} | defaults
        constraints = (limit, *defaults.pop("constraints", ()))
        edge = self.part("edges", key, prefixes=prefixes, constraints=constraints, **defaults)
        if not edge.flag("has_capacity"):
            edge.refuse("this edge without a capacity")
        edge.require(limit)
        edge.accept("CapacityConstraint")
        return edge

    def open_edge(self, key: str, *prefixes: str) -> Part:
        edge = self.part("edges", key, prefixes=prefixes)
        if edge.flag("has_capacity"):
            edge.refuse(f"a capacity on a {key}")
        return edge

    def plain(self, edge: Part, *allowed: str) -> None:
        """Refuse each of the features below that an edge has, other than those `allowed`."""
        features = {
            "losses": edge.numbers("loss_fraction", edge.get("loss_fraction", 0.0)).any(),
            "two-way flow": not edge.flag("unidirectional", True),
            "unit commitment": edge.flag("uc"),
            "a minimum flow": self.min_flow(edge) > 0,
            "ramp limits": min(self.ramps(edge).values()) < 1,
            "availability": (self.hourly_share(edge) != 1).any(),
        }
        edge.accept("MinUpTimeConstraint", "MinDownTimeConstraint")
        for feature, present in features.items():
            if present and feature not in allowed:
                edge.refuse(f"{feature} on this edge")

    def min_flow(self, edge: Part) -> float:
        return edge.limit("MinFlowConstraint", "min_flow_fraction", 0.0)

    def ramps(self, edge: Part) -> dict[str, float]:
        return {
            f"ramp_{way}_share": edge.limit("RampingLimitConstraint", f"ramp_{way}_fraction", 1.0)
            for way in ("up", "down")
        }

    def hourly_share(self, edge: Part) -> Floats:
        return self.system.series(edge, "availability", edge.get("availability"), 1.0)

    def availability(self, edge: Part) -> str | None:
        return self.draft.add_shares(self.instance.id, self.hourly_share(edge), edge.place)

    def capacity(self, part: Part, *, storage: bool = False) -> Capacity:
        if part.flag("can_retrofit") or part.flag("is_retrofit"):
            part.refuse("retrofits")
        if part.flag("can_retire") and part.number("min_retired_capacity"):
            part.refuse("a minimum of retired capacity")
        # An asset's own integer_decisions reaches its edges. A storage has no such attribute.
        inherited = not storage and self.instance.data.get("integer_decisions")
        whole = part.flag("integer_decisions", inherited or False)
        if whole and storage:
            whole = False
            part.note(
                "a storage has no integer_decisions in Macro, so its energy capacity is "
                "continuous and not built in whole units of capacity_size."
            )
        max_new = part.limit("MaxNewCapacityConstraint", "max_new_capacity", inf)
        capacity = Capacity(
            existing=part.number("existing_capacity"),
            max_new=max_new if part.flag("can_expand") else 0.0,
            can_retire=part.flag("can_retire"),
            minimum=max(part.limit("MinCapacityConstraint", "min_capacity", 0.0), 0.0),
            maximum=part.limit("MaxCapacityConstraint", "max_capacity", inf),
            unit=part.number("capacity_size", 1.0) if whole else 0.0,
            investment=self.system.annual_investment(part),
            upkeep=max(part.number("fixed_om_cost"), 0.0),
        )
        units = capacity.existing / capacity.unit if capacity.unit > 0 else 0.0
        if capacity.can_retire and units < inf and not isclose(units, round(units), rel_tol=1e-3):
            self.draft.notices.append(
                f"{self.instance.file}: where existing_capacity is no multiple of capacity_size, "
                "it retires in the nearest number of equal units."
            )
        return capacity

    def running_cost(self, edge: Part) -> float:
        """The variable O&M cost, with a negative one taken as 0, as in Macro."""
        return max(edge.number("variable_om_cost"), 0.0)

    def add(self, kind: type, edge: Part, capacity: Capacity, **values: Any) -> None:
        """Add the asset, with `edge` as its output."""
        technology = self.instance.data.get("technology") or self.instance.type
        common = {
            "name": self.instance.id,
            "technology": str(technology),
            "existing_mw": capacity.existing,
            "max_new_mw": capacity.max_new,
            "can_retire": capacity.can_retire,
            "min_mw": capacity.minimum,
            "max_mw": capacity.maximum,
            "unit_mw": capacity.unit,
            "investment_usd_per_mw_yr": capacity.investment,
            "fixed_usd_per_mw_yr": capacity.upkeep,
            "variable_usd_per_mwh": self.running_cost(edge),
        }
        values = common | values
        if kind is Thermal:
            hold_minimum_output(self.draft, edge.place, values, self.system.minimum_yields)
        self.draft.add(kind, self.instance.place, **values)
        for part in self.parts:
            part.refuse_other_constraints()

    def unknown_keys(self) -> list[str]:
        """Keys that name no attribute of any part. Macro passes over them too."""
        readable: dict[int, tuple[dict[str, Any], set[str]]] = {}
        for part in self.parts:
            for data, prefix in part.sources:
                readable.setdefault(id(data), (data, {""}))[1].add(prefix)
        return [
            key
            for data, prefixes in readable.values()
            for key in data
            if not any(key.removeprefix(prefix) in ATTRIBUTES for prefix in prefixes)
        ]
