"""Values that are each valid alone but cannot hold together, or that the model would ignore."""

from collections.abc import Iterator
from dataclasses import fields
from math import inf
from typing import TypeAlias

from cebd.case.schema import (
    EXACT,
    TABLES,
    Asset,
    Case,
    FlexibleDemand,
    Hydro,
    Line,
    Policy,
    PolicyAsset,
    Renewable,
    Storage,
    Thermal,
)
from cebd.model.sizes import CHARGER, ENERGY, POWER, sizes_of

Found: TypeAlias = Iterator[tuple[str, str]]
"""Columns, each with what is wrong there."""

_SUFFIX = {POWER: "mw", ENERGY: "mwh", CHARGER: "charge_mw"}
_ENERGY_COLUMNS = (
    *("existing_mwh", "max_new_mwh", "min_mwh", "max_mwh", "unit_mwh"),
    *("investment_usd_per_mwh_yr", "fixed_usd_per_mwh_yr", "min_duration_h", "max_duration_h"),
)
_CHARGER_COLUMNS = (
    *("existing_charge_mw", "max_new_charge_mw", "min_charge_mw", "max_charge_mw"),
    *("charge_investment_usd_per_mw_yr", "charge_fixed_usd_per_mw_yr"),
)
_COMMITMENT_COLUMNS = ("start_usd_per_mw", "start_mmbtu_per_mw")
_POLICY_COLUMNS = {
    "limit_t": ("co2_cap",),
    "basis": ("co2_cap",),
    "limit_mw": ("min_capacity", "max_capacity"),
    "counts_storage_losses": ("co2_cap", "energy_share"),
    "counts_line_losses": ("co2_cap", "energy_share"),
}


def contradictions(case: Case) -> list[tuple[str, int, str, str]]:
    """The values that contradict others, each as its table, row index, column and a message."""
    kinds = {policy.name: policy.kind for policy in case.policies}
    assets = {asset.name: asset for asset in case.assets()}

    def check(row: object) -> Found:
        if isinstance(row, Asset):
            yield from _sizes(row)
        if isinstance(row, Storage | Hydro):
            yield from _seasonal(row, case)
        match row:
            case Line() if row.from_zone == row.to_zone:
                yield "to_zone", "a line must join two different zones"
            case Thermal():
                yield from _thermal(row)
            case Renewable() if row.standby and row.must_run:
                yield "standby", "a must_run plant cannot be on standby"
            case Storage():
                yield from _storage(row)
            case Policy():
                for column, users in _POLICY_COLUMNS.items():
                    if row.kind not in users:
                        yield from _unused(row, (column,), f"for the kind {row.kind}")
            case PolicyAsset() if row.policy in kinds and row.asset in assets:
                yield from _member(row, kinds[row.policy], assets[row.asset])

    found = [
        (table, index, column, message)
        for table in TABLES
        for index, row in enumerate(getattr(case, table))
        for column, message in check(row)
    ]
    found += [
        ("policy_zones", index, "policy", f"a {kinds[row.policy]} covers assets, not zones")
        for index, row in enumerate(case.policy_zones)
        if kinds.get(row.policy) in ("min_capacity", "max_capacity")
    ]
    return found


def _unused(row: Asset | Policy, columns: tuple[str, ...], when: str) -> Found:
    for field in fields(row):
        if field.name in columns and getattr(row, field.name) not in (field.default, 0):
            yield field.name, f"has no meaning {when}: leave it empty"


def _sizes(asset: Asset) -> Found:
    for size in sizes_of(asset):
        suffix, unit = _SUFFIX[size.part], size.unit
        if size.minimum > size.most:
            yield f"min_{suffix}", f"is more than the {size.most:g} {unit} that there can be"
        elif size.least > size.maximum:
            yield f"max_{suffix}", f"is less than the {size.least:g} {unit} that cannot retire"


def _thermal(plant: Thermal) -> Found:
    if plant.min_output_share > plant.max_output_share and not plant.must_run:
        yield "min_output_share", f"is more than max_output_share, {plant.max_output_share:g}"
    if plant.must_run or not plant.commitment:
        yield from _unused(plant, _COMMITMENT_COLUMNS, "for a plant that never starts")


def _storage(store: Storage) -> Found:
    if not store.separate_charger:
        yield from _unused(store, _CHARGER_COLUMNS, "without separate_charger")
    if store.min_level_share > store.max_level_share:
        yield "min_level_share", f"is more than max_level_share, {store.max_level_share:g}"
    if store.duration_h is not None:
        yield from _unused(store, _ENERGY_COLUMNS, "where duration_h fixes the energy capacity")
        return
    power, energy = sizes_of(store)[:2]
    if store.min_duration_h > store.max_duration_h:
        yield "min_duration_h", f"is more than max_duration_h, {store.max_duration_h:g}"
    elif store.min_duration_h * power.least > energy.most * (1 + 1e-9):
        yield "min_duration_h", f"needs more than the {energy.most:g} MWh that there can be"
    elif energy.least > store.max_duration_h * power.most * (1 + 1e-9):
        yield "max_duration_h", f"leaves no room for the {energy.least:g} MWh that must stay"


def _seasonal(asset: Storage | Hydro, case: Case) -> Found:
    if asset.seasonal and len(case.period_weights) > 1 and not case.period_map:
        yield "seasonal", "needs a period_map in case.toml, to put the periods in order"
    if isinstance(asset, Hydro) and asset.max_carried_h < inf and case.seasonal_rule == EXACT:
        yield "max_carried_h", f"has no meaning under the seasonal_rule {EXACT}: leave it empty"


def _member(row: PolicyAsset, kind: str, asset: Asset) -> Found:
    if row.factor < 0 and not (kind == "reserve_margin" and isinstance(asset, Line)):
        yield "factor", "may be negative only for a line in a reserve_margin"
    if kind == "energy_share" and isinstance(asset, Line | FlexibleDemand):
        yield "asset", f"{asset.name} generates nothing, so it cannot meet an energy_share"
