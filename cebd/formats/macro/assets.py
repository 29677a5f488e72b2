"""Each of Macro's electricity assets as a row of the case."""

import re
from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

from cebd.case.schema import Hydro, Line, Renewable, Storage, Thermal
from cebd.diagnostics import listed, shown
from cebd.formats.macro.edges import AssetReader, Capacity
from cebd.formats.macro.files import read_instances
from cebd.formats.macro.nodes import CAPTURED, CO2, ELECTRICITY, Network
from cebd.formats.macro.parts import Part
from cebd.formats.macro.supply import MMBTU_PER_MWH
from cebd.formats.macro.system import SYSTEM_FILE, System
from cebd.formats.shared.draft import Draft

_CAPACITY, _MUST_RUN = "CapacityConstraint", "MustRunConstraint"
_TYPE = re.compile(r"(\w*)\s*(?:\{\s*(\w+)\s*\})?")


def read_assets(draft: Draft, system: System, network: Network) -> None:
    unknown: dict[str, None] = {}
    others: dict[str, str] = {}
    for instance in read_instances(draft, system.assets, SYSTEM_FILE):
        read = _READERS.get(_type(instance.type)[0].lower())
        if read is None:
            others.setdefault(instance.type, instance.place)
            continue
        with draft.problems.caught():
            asset = AssetReader(draft, system, network, instance)
            read(asset)
            unknown |= dict.fromkeys(asset.unknown_keys())
    if others:
        draft.refuse(
            next(iter(others.values())), f"other sectors, nor the types {listed(others, 12)}"
        )
    if unknown:
        draft.notices.append(f"Unknown attributes of assets are ignored: {listed(unknown, 6)}.")


def _type(text: str) -> tuple[str, str | None]:
    """`ThermalPower{NaturalGas}` names a type and its commodity."""
    match = _TYPE.fullmatch(text)
    return (match[1], match[2]) if match else (text, None)


def _renewable(asset: AssetReader, key: str = "edge", limit: str = _CAPACITY) -> None:
    asset.transformation()
    edge = asset.sized_edge(key, "elec_", "", limit=limit, can_retire=limit == _MUST_RUN)
    asset.plain(edge, "availability")
    asset.add(
        Renewable,
        edge,
        asset.capacity(edge),
        zone=asset.network.zone(edge, "end_vertex"),
        availability=asset.availability(edge),
        must_run=edge.has(_MUST_RUN),
    )


def _thermal(asset: AssetReader, captures: bool = False) -> None:
    transform = asset.transformation()
    ramping = ("RampingLimitConstraint",)
    edge = asset.sized_edge("elec_edge", "elec_", "", limit=_CAPACITY, constraints=ramping)
    asset.plain(edge, "unit commitment", "a minimum flow", "ramp limits", "availability")
    values: dict[str, Any] = _fuel(asset, transform, captures) | asset.ramps(edge)
    if committed := edge.flag("uc"):
        values |= {
            "min_up_h": edge.number("min_up_time"),
            "min_down_h": edge.number("min_down_time"),
            "start_usd_per_mw": max(edge.number("startup_cost"), 0.0),
            "start_mmbtu_per_mw": max(edge.number("startup_fuel_consumption"), 0) * MMBTU_PER_MWH,
        }
    asset.add(
        Thermal,
        edge,
        asset.capacity(edge),
        zone=asset.network.zone(edge, "end_vertex"),
        availability=asset.availability(edge),
        must_run=not committed and edge.has(_MUST_RUN),
        commitment=committed,
        min_output_share=asset.min_flow(edge),
        heat_rate_mmbtu_per_mwh=transform.number("fuel_consumption", 1.0) * MMBTU_PER_MWH,
        **values,
    )


def _fuel(asset: AssetReader, transform: Part, captures: bool) -> dict[str, Any]:
    """Macro gives the CO2 that is emitted and captured by plant, for each MWh of fuel."""
    network, data = asset.network, asset.instance.data
    fuel, stack = asset.open_edge("fuel_edge", "fuel_"), asset.open_edge("co2_edge", "co2_")
    asset.plain(fuel)
    asset.plain(stack)
    emitted, captured, storage_cost = transform.number("emission_rate"), 0.0, 0.0
    sink_named = stack.get("end_vertex") or data.get("co2_sink")
    if emitted and (sink_named or network.find(data.get("location"), CO2)):
        sink = network.vertex(stack, "end_vertex", CO2, "co2_sink")
        sink.emitters.append(asset.instance.id)
    if captures:
        pipe = asset.open_edge("co2_captured_edge", "co2_captured_")
        asset.plain(pipe)
        network.vertex(pipe, "end_vertex", CAPTURED)
        captured, storage_cost = transform.number("capture_rate", 1.0), asset.running_cost(pipe)

    commodity = fuel.get("commodity") or _type(asset.instance.type)[1]
    source = network.vertex(fuel, "start_vertex", commodity and str(commodity))
    source.burners.append(asset.instance.id)
    surcharge = asset.running_cost(fuel) + emitted * asset.running_cost(stack)
    if emitted < 0 < captured:
        transform.refuse("capture at a plant with a negative emission_rate")
    total = emitted + captured
    return {
        "fuel": network.fuel(source, total, surcharge),
        "capture_share": captured / total if 0 < captured <= total else 0.0,
        "co2_storage_usd_per_t": storage_cost,
    }


def _store(asset: AssetReader, *constraints: str) -> Part:
    store = asset.part(
        "storage", prefixes=("storage_",), constraints=constraints, can_expand=True, can_retire=True
    )
    store.accept("LongDurationStorageImplicitMinMaxConstraint")
    return store


def _seasonal(asset: AssetReader, store: Part) -> bool:
    return asset.system.cycle.add(long_duration=store.flag("long_duration"))


def _max_duration(store: Part) -> float:
    """Macro skips the constraint where the duration is 0, which is its default."""
    hours = store.limit("StorageMaxDurationConstraint", "max_duration", 0.0, inf)
    return hours if hours > 0 else inf


def _min_duration(store: Part) -> float:
    hours = max(store.limit("StorageMinDurationConstraint", "min_duration", 0.0), 0.0)
    if hours and store.number("max_duration") <= 0:
        store.note(
            "min_duration holds without a max_duration, as in Macro of June 2026. "
            "Macro of June 2025 skips it there; for that, set it to 0."
        )
    return hours


def _max_level(store: Part) -> float:
    if store.has("MaxStorageLevelConstraint") and store.get("max_storage_level") is None:
        store.note(
            "an omitted max_storage_level is 1, as in Macro of June 2026. "
            "In June 2025 it was 0, which leaves the store empty."
        )
    return store.limit("MaxStorageLevelConstraint", "max_storage_level", 1.0)


def _battery(asset: AssetReader) -> None:
    store = _store(asset, "StorageCapacityConstraint", "StorageSymmetricCapacityConstraint")
    store.require("StorageCapacityConstraint")
    limits = ("StorageDischargeLimitConstraint",)
    out = asset.sized_edge("discharge_edge", "discharge_", limit=_CAPACITY, constraints=limits)
    into = asset.part("edges", "charge_edge", prefixes=("charge_",))
    asset.plain(out)
    asset.plain(into)
    # Each of these binds only on the other edge.
    out.accept("StorageChargeLimitConstraint")
    into.accept("StorageDischargeLimitConstraint")

    zone = asset.network.zone(out, "end_vertex")
    if asset.network.zone(into, "start_vertex") != zone:
        into.refuse("a battery that charges in another zone")
    power, energy = asset.capacity(out), asset.capacity(store, storage=True)
    sizes = [power, energy]
    values: dict[str, Any] = {"shared_limit": store.has("StorageSymmetricCapacityConstraint")}
    if into.flag("has_capacity"):
        into.require(_CAPACITY)
        sizes.append(asset.capacity(into))
        values |= _charger(into, sizes[-1])
    elif not values["shared_limit"]:
        into.refuse("charging without any limit")

    asset.add(
        Storage,
        out,
        replace(power, can_retire=any(size.can_retire for size in sizes), minimum=power.least),
        zone=zone,
        seasonal=_seasonal(asset, store),
        charge_efficiency=into.number("efficiency", 1.0),
        discharge_efficiency=out.number("efficiency", 1.0),
        self_discharge_share=store.number("loss_fraction"),
        charge_usd_per_mwh=asset.running_cost(into),
        min_duration_h=_min_duration(store),
        max_duration_h=_max_duration(store),
        min_level_share=store.limit("MinStorageLevelConstraint", "min_storage_level", 0.0),
        max_level_share=_max_level(store),
        existing_mwh=energy.existing,
        max_new_mwh=energy.max_new,
        min_mwh=energy.least,
        max_mwh=energy.maximum,
        unit_mwh=energy.unit,
        investment_usd_per_mwh_yr=energy.investment,
        fixed_usd_per_mwh_yr=energy.upkeep,
        discharge_within_level=out.has("StorageDischargeLimitConstraint"),
        charge_within_room=into.has("StorageChargeLimitConstraint"),
        **values,
    )


def _charger(edge: Part, size: Capacity) -> dict[str, Any]:
    if size.unit:
        edge.refuse("whole units of charging capacity")
    return {
        "separate_charger": True,
        "existing_charge_mw": size.existing,
        "max_new_charge_mw": size.max_new,
        "min_charge_mw": size.least,
        "max_charge_mw": size.maximum,
        "charge_investment_usd_per_mw_yr": size.investment,
        "charge_fixed_usd_per_mw_yr": size.upkeep,
    }


def _reservoir(asset: AssetReader) -> None:
    store = _store(asset, "StorageChargeDischargeRatioConstraint")
    out = asset.sized_edge("discharge_edge", "discharge_", limit=_CAPACITY)
    inflow = asset.sized_edge("inflow_edge", "inflow_", limit=_MUST_RUN)
    spill = asset.open_edge("spill_edge", "spill_")
    asset.plain(out, "ramp limits")
    asset.plain(inflow, "availability")
    asset.plain(spill)

    # The inflow's capacity follows the turbine's, so the two are one decision.
    power, intake, efficiency = (
        asset.capacity(out),
        asset.capacity(inflow),
        out.number("efficiency", 1),
    )
    tied = store.has("StorageChargeDischargeRatioConstraint") or power.settled
    within_level = out.has("StorageDischargeLimitConstraint")
    for present, feature in (
        (not tied or store.number("charge_discharge_ratio", 1) != 1, "inflow sized on its own"),
        (asset.running_cost(inflow) or asset.running_cost(spill), "a cost of inflow or spill"),
        (store.number("loss_fraction"), "evaporation from a reservoir"),
        (within_level and efficiency != 1, "a discharge limit on a turbine with losses"),
    ):
        if present:
            store.refuse(feature)

    water = asset.hourly_share(inflow) * inflow.number("efficiency", 1.0)
    asset.add(
        Hydro,
        out,
        replace(
            power,
            investment=power.investment + intake.investment,
            upkeep=power.upkeep + intake.upkeep,
            minimum=max(power.minimum, intake.minimum),
            maximum=min(power.maximum, intake.maximum),
        ),
        zone=asset.network.zone(out, "end_vertex"),
        inflow=asset.draft.add_shares(asset.instance.id, water, inflow.place, most=inf),
        efficiency=efficiency,
        min_flow_share=store.limit("MinStorageOutflowConstraint", "min_outflow_fraction", 0.0),
        discharge_within_level=within_level,
        **_reservoir_size(asset, store, power),
        **asset.ramps(out),
    )


def _reservoir_size(asset: AssetReader, store: Part, power: Capacity) -> dict[str, Any]:
    energy = asset.capacity(store, storage=True)
    longest = _max_duration(store)
    store.accept("StorageMinDurationConstraint")
    if energy.upkeep or (energy.max_new and energy.investment):
        store.refuse("a cost of reservoir capacity")
    most = min(energy.maximum, energy.existing + energy.max_new)

    def hours() -> float:
        if most == inf:
            return longest
        if not power.settled:
            store.refuse("a reservoir of a fixed size behind a turbine that may change")
        return min(longest, most / power.existing) if power.existing else inf

    values: dict[str, Any] = {"seasonal": _seasonal(asset, store)}
    if store.has("StorageCapacityConstraint"):
        return values | {"duration_h": hours()}
    if not (values["seasonal"] and store.flag("long_duration")) or min(most, longest) == inf:
        return values
    if asset.system.cycle.periods == 1:
        store.note(
            "a long_duration reservoir without StorageCapacityConstraint may start the year at any "
            "level. Macro holds that one level to the storage's capacity."
        )
        return values
    store.note(
        "as in Macro, a long_duration reservoir carries no more than the storage's capacity, even "
        "if that is 0 and StorageCapacityConstraint is off. For no limit, let the storage expand."
    )
    return values | {"max_carried_h": hours() if most else 0.0}


def _line(asset: AssetReader, key: str = "transmission_edge", one_way: bool = False) -> None:
    prefix = key.removesuffix("edge")
    edge = asset.sized_edge(
        key, prefix, "", limit=_CAPACITY, can_retire=False, unidirectional=one_way
    )
    commodity = edge.get("commodity") or _type(asset.instance.type)[1] or ELECTRICITY
    if str(commodity).lower() != ELECTRICITY.lower():
        edge.refuse(f"other sectors (transmission of {shown(str(commodity))})")
        return
    asset.plain(edge, "losses", "two-way flow")
    losses = asset.system.series(edge, "loss_fraction", edge.get("loss_fraction"), 0.0)
    if losses.min() < losses.max():
        edge.refuse("line losses that change by the hour")
    one_way = edge.flag("unidirectional")
    if not one_way and asset.running_cost(edge):
        asset.draft.notices.append("A line's variable_om_cost is paid on flow in either direction.")
    asset.add(
        Line,
        edge,
        asset.capacity(edge),
        technology="transmission",
        from_zone=asset.network.zone(edge, "start_vertex", "transmission_origin", "line_origin"),
        to_zone=asset.network.zone(edge, "end_vertex", "transmission_dest", "line_dest"),
        loss_share=losses[0],
        one_way=one_way,
        shared_limit=bool(losses[0]),
    )


_READERS: dict[str, Callable[[AssetReader], None]] = {
    "vre": _renewable,
    "solarpv": _renewable,
    "windturbine": _renewable,
    "mustrun": lambda asset: _renewable(asset, "elec_edge", _MUST_RUN),
    "thermalpower": _thermal,
    "thermalpowerccs": lambda asset: _thermal(asset, captures=True),
    "battery": _battery,
    "hydrores": _reservoir,
    "transmissionlink": _line,
    "onewaytransmissionlink": lambda asset: _line(asset, one_way=True),
    "powerline": lambda asset: _line(asset, "elec_edge"),
}
