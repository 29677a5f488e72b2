"""Resources: a file for each kind, or in the old layout one table with a flag for each kind."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from cebd.case.clock import is_time_column
from cebd.case.limits import check_limit
from cebd.case.schema import FlexibleDemand, Hydro, Renewable, Storage, Thermal
from cebd.case.text import column_key, fold
from cebd.importers.draft import Draft, listed
from cebd.importers.genx.records import Record, Records
from cebd.importers.genx.settings import Settings
from cebd.importers.genx.system import System, add_fuel

# Each kind by its flag in the old layout, with its file in the new one.
_FILES = {
    "THERM": "thermal",
    "VRE": "vre",
    "STOR": "storage",
    "HYDRO": "hydro",
    "MUST_RUN": "must_run",
    "FLEX": "flex_demand",
}
_IDLE = "idle"
_UNMODELLED_FILES = {
    "electrolyzer": "electrolysers",
    "vre_stor": "co-located VRE and storage",
    "allam_cycle_lox": "Allam-cycle plants",
}
_UNMODELLED_FLAGS = {
    "MULTI_FUELS": "multi-fuel plants",
    "MAINT": "scheduled maintenance",
    "FUSION": "fusion plants",
    "Can_Retrofit": "retrofits",
    "Retrofit": "retrofits",
    "RETRO": "retrofits",
    "ELECTROLYZER": "electrolysers",
    "VRE_STOR": "co-located VRE and storage",
}
_EXPECTED = ("Resource", "Zone", "New_Build", "Existing_Cap_MW")


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    record: Record
    leader: "Entry | None" = None
    """For a later bin of a VRE resource, the first bin, whose output stands for them all."""


def read_resources(draft: Draft, settings: Settings, system: System) -> list[Entry]:
    found = _old_entries(draft, system) if settings.old_layout else _new_entries(draft, settings)
    entries = list(_link_bins(list(found)))
    check_limit("resources", len(entries), draft.root.name)
    if not entries:
        draft.problems.add(f"{draft.root.name}: the case has no resources")
    columns = _variability_columns(draft, settings, system, entries)
    for entry in entries:
        with draft.problems.caught():
            _Resource(draft, settings, system, entry, columns.get(entry.name)).add()
    if idle := [entry.name for entry in entries if entry.kind == _IDLE]:
        draft.notices.append(
            f"With no type flag or VRE bin, these cost their upkeep but never run: {listed(idle)}."
        )
    return entries


def _new_entries(draft: Draft, settings: Settings) -> Iterator[Entry]:
    folder = draft.need(settings.folders["ResourcesFolder"])
    kinds = {file: kind for kind, file in _FILES.items()}
    for path in sorted(folder.glob("*.[cC][sS][vV]"), key=lambda path: fold(path.name)):
        stem = fold(path.stem)
        if stem in kinds:
            records = Records(draft.table(path, _EXPECTED, "resources"), draft.problems)
            yield from (Entry(record.text("Resource"), kinds[stem], record) for record in records)
        elif stem in _UNMODELLED_FILES:
            if len(draft.table(path, _EXPECTED, "resources")):
                draft.refuse(draft.name_of(path), _UNMODELLED_FILES[stem])
        elif stem != "resource_multistage_data" and not stem.startswith("."):
            draft.notices.append(f"{draft.name_of(path)} is no GenX resource file and is not read.")


def _old_entries(draft: Draft, system: System) -> Iterator[Entry]:
    table = draft.table(draft.need("Generators_data.csv"), _EXPECTED, "resources")
    records = list(Records(table, draft.problems))
    uses = Counter(fold(record.text("Resource")) for record in records)
    for record in records:
        kinds = [kind for kind in _FILES if record.number(kind)]
        if len(kinds) > 1:
            draft.problems.add(f"{record.where()}: expected one type, found {' and '.join(kinds)}")
        name = record.text("Resource")
        if uses[fold(name)] > 1:  # early cases repeat a name in each zone
            name = f"{record.zone('Zone', system.zones)}_{name}_{record.row + 1}"
        yield Entry(name, kinds[0] if kinds else _IDLE, record)


def _link_bins(entries: list[Entry]) -> Iterator[Entry]:
    leader, bins_left = None, 0.0
    for entry in entries:
        if entry.kind != "VRE":
            yield entry
        elif bins := entry.record.number("Num_VRE_Bins", default=1):
            leader, bins_left = entry, bins - 1
            yield entry
        elif bins_left > 0:
            bins_left -= 1
            yield replace(entry, leader=leader)
        else:
            yield replace(entry, kind=_IDLE)


def _variability_columns(
    draft: Draft, settings: Settings, system: System, entries: list[Entry]
) -> dict[str, str]:
    table = system.variability
    columns = {entry.name: header for entry in entries if (header := table.find(entry.name))}
    headers = [header for header in table.columns if not is_time_column(table, header)]
    if settings.old_layout and len(columns) < len(entries) == len(headers):
        draft.notices.append(f"{table.name}: columns are matched to resources by their order.")
        return {entry.name: header for entry, header in zip(entries, headers, strict=True)}
    variable = (entry.name for entry in entries if entry.kind in ("VRE", "HYDRO"))
    if missing := [name for name in variable if name not in columns]:
        draft.notices.append(f"{table.name} has no column, so 1 is taken, for {listed(missing)}.")
    return columns


@dataclass(frozen=True)
class _Resource:
    draft: Draft
    settings: Settings
    system: System
    entry: Entry
    column: str | None
    """Its column of Generators_variability.csv."""

    def add(self) -> None:
        record, kind = self.entry.record, self.entry.kind
        self._refuse_unmodelled()
        fuel = self._fuel() if kind != _IDLE else None
        if kind == "THERM" or (kind == "MUST_RUN" and fuel):
            row, values = Thermal, self._thermal(fuel)
        else:
            row, values = self._unfuelled()
            if fuel:
                self.draft.refuse(record.where("Fuel"), f"fuel use by {kind} resources")
        max_new, maximum = self._room("Max_Cap_MW")
        self.draft.add(
            row,
            record.where(),
            name=self.entry.name,
            zone=record.zone("Zone", self.system.zones),
            technology=record.text("Resource_Type") or _FILES.get(kind, kind).replace("_", " "),
            existing_mw=record.number("Existing_Cap_MW"),
            max_new_mw=max_new,
            can_retire=self._can_retire(),
            min_mw=max(record.number("Min_Cap_MW"), 0),
            max_mw=maximum,
            investment_usd_per_mw_yr=record.number("Inv_Cost_per_MWyr"),
            fixed_usd_per_mw_yr=record.number("Fixed_OM_Cost_per_MWyr"),
            variable_usd_per_mwh=(self.entry.leader or self.entry).record.number(
                "Var_OM_Cost_per_MWh"
            ),
            **values,
        )

    def _refuse_unmodelled(self) -> None:
        record = self.entry.record
        for flag, feature in _UNMODELLED_FLAGS.items():
            if record.number(flag):
                self.draft.refuse(record.where(flag), feature)
        headers = record.records.table.columns
        piecewise = (h for h in headers if column_key(h).startswith("pwfu_") and record.number(h))
        if header := next(piecewise, None):
            self.draft.refuse(record.where(header), "piecewise fuel use")
        linked = len(self.system.weights) > 1 and self.settings["LongDurationStorage"]
        if linked and self.entry.kind in ("STOR", "HYDRO") and record.number("LDS"):
            feature = "long-duration storage across representative periods"
            self.draft.refuse(record.where("LDS"), feature, "LongDurationStorage=0")

    def _fuel(self) -> str | None:
        record = self.entry.record
        burns = record.number("Heat_Rate_MMBTU_per_MWh") or (
            self._committed() and record.number("Start_Fuel_MMBTU_per_MW")
        )
        return add_fuel(self.draft, self.system, record) if burns else None

    def _can_retire(self) -> bool:
        record = self.entry.record
        if "Can_Retire" in record.records.table:
            return bool(record.choice("Can_Retire", 0, 1))
        return "New_Build" in record.records.table and record.choice("New_Build", 0, 1, -1) >= 0

    def _room(self, column: str) -> tuple[float, float]:
        """The most to build and the most in all. A limit of 0 only forbids building."""
        limit = self.entry.record.number(column, default=-1)
        builds = self.entry.record.choice("New_Build", 0, 1, -1) == 1 and limit != 0
        return inf if builds else 0.0, limit if limit > 0 else inf

    def _series(self, most: float = 1.0) -> str | None:
        if self.column is None:
            return None
        table = self.system.variability
        values = self.draft.column(table, self.column, self.system.hours)
        return self.draft.add_shares(self.entry.name, values, table.where(self.column), most)

    def _model(self) -> int:
        """1 or 2: with or without commitment; symmetric or asymmetric storage."""
        column = self.entry.kind if self.settings.old_layout else "Model"
        return self.entry.record.choice(column, 1, 2)

    def _committed(self) -> bool:
        return self.entry.kind == "THERM" and self.settings["UCommit"] > 0 and self._model() == 1

    def _ramps(self) -> dict[str, Any]:
        number = self.entry.record.number
        return {
            "ramp_up_share": number("Ramp_Up_Percentage", default=1),
            "ramp_down_share": number("Ramp_Dn_Percentage", default=1),
        }

    def _thermal(self, fuel: str | None) -> dict[str, Any]:
        number = self.entry.record.number
        values = {
            "availability": self._series(),
            "fuel": fuel,
            "heat_rate_mmbtu_per_mwh": number("Heat_Rate_MMBTU_per_MWh"),
            "capture_share": number("CO2_Capture_Fraction"),
            "co2_storage_usd_per_t": number("CCS_Disposal_Cost_per_Metric_Ton"),
            "biogenic": bool(self.entry.record.choice("Biomass", 0, 1)),
            "commitment": self._committed(),
        }
        if self.entry.kind == "MUST_RUN":
            return values | {"must_run": True}
        values |= self._ramps() | {"min_output_share": number("Min_Power")}
        if self._committed():
            values |= {
                "min_up_h": number("Up_Time") // 1,
                "min_down_h": number("Down_Time") // 1,
                "start_usd_per_mw": number("Start_Cost_per_MW"),
                "start_mmbtu_per_mw": number("Start_Fuel_MMBTU_per_MW"),
                "start_capture_share": number("CO2_Capture_Fraction_Startup"),
            }
        return values

    def _unfuelled(self) -> tuple[Any, dict[str, Any]]:
        number = self.entry.record.number
        match self.entry.kind:
            case "STOR":
                return Storage, self._storage()
            case "HYDRO":
                return Hydro, self._ramps() | {
                    "inflow": self._series(most=inf),
                    "duration_h": max(number("Hydro_Energy_to_Power_Ratio"), 0) or inf,
                    "efficiency": number("Eff_Down", default=1),
                    "min_flow_share": number("Min_Power"),
                    "discharge_within_level": True,
                }
            case "FLEX":
                return FlexibleDemand, {
                    "availability": self._series(),
                    "max_delay_h": number("Max_Flexible_Demand_Delay") // 1,
                    "max_advance_h": number("Max_Flexible_Demand_Advance") // 1,
                    "efficiency": number("Flexible_Demand_Energy_Eff", default=1),
                    "defer_usd_per_mwh": number("Var_OM_Cost_per_MWh_In", "Var_OM_Cost_per_MWhIn"),
                }
            case "VRE" | "MUST_RUN" as kind:
                return Renewable, {"availability": self._series(), "must_run": kind == "MUST_RUN"}
        return Renewable, {"max_output_share": 0.0}

    def _storage(self) -> dict[str, Any]:
        number = self.entry.record.number
        max_new, maximum = self._room("Max_Cap_MWh")
        longest = number("Max_Duration", default=-1)
        values = {
            "charge_efficiency": number("Eff_Up", default=1),
            "discharge_efficiency": number("Eff_Down", default=1),
            "self_discharge_share": number("Self_Disch"),
            "charge_usd_per_mwh": number("Var_OM_Cost_per_MWh_In", "Var_OM_Cost_per_MWhIn"),
            "min_duration_h": max(number("Min_Duration"), 0),
            "max_duration_h": longest if longest >= 0 else inf,
            "existing_mwh": number("Existing_Cap_MWh"),
            "max_new_mwh": max_new,
            "min_mwh": max(number("Min_Cap_MWh"), 0),
            "max_mwh": maximum,
            "investment_usd_per_mwh_yr": number("Inv_Cost_per_MWhyr"),
            "fixed_usd_per_mwh_yr": number("Fixed_OM_Cost_per_MWhyr"),
            "discharge_within_level": True,
            "pledge_usd_per_mwh": self.settings.pledge_cost,
        }
        if self._model() == 1:
            return values | {"shared_limit": True}
        max_new, maximum = self._room("Max_Charge_Cap_MW")
        return values | {
            "separate_charger": True,
            "existing_charge_mw": number("Existing_Charge_Cap_MW"),
            "max_new_charge_mw": max_new,
            "min_charge_mw": max(number("Min_Charge_Cap_MW"), 0),
            "max_charge_mw": maximum,
            "charge_investment_usd_per_mw_yr": number("Inv_Cost_Charge_per_MWyr"),
            "charge_fixed_usd_per_mw_yr": number("Fixed_OM_Cost_Charge_per_MWyr"),
        }
