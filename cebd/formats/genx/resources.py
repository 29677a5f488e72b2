"""Each of GenX's resources as a row of the case."""

from dataclasses import dataclass
from math import inf
from typing import Any

from cebd.case.schema import FlexibleDemand, Hydro, Renewable, Storage, Thermal
from cebd.diagnostics import listed
from cebd.formats.genx.entries import FILES, NO_BIN, UNTYPED, Entry, read_entries
from cebd.formats.genx.settings import Settings
from cebd.formats.genx.system import System, add_fuel
from cebd.formats.shared.draft import Draft
from cebd.formats.shared.rules import YIELDING_MINIMUM, hold_minimum_output
from cebd.tables.text import column_key
from cebd.tables.times.clock import is_time_column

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


def read_resources(draft: Draft, settings: Settings, system: System) -> list[Entry]:
    entries = read_entries(draft, settings, system.zones)
    columns = _variability_columns(draft, settings, system, entries)
    for entry in entries:
        with draft.problems.caught():
            _Resource(draft, settings, system, entry, columns.get(entry.name)).add()
    if idle := [entry.name for entry in entries if entry.kind in (UNTYPED, NO_BIN)]:
        draft.notices.append(
            f"With no type flag or VRE bin, these cost their upkeep but never run: {listed(idle)}."
        )
    standby = [entry.name for entry in entries if entry.kind == NO_BIN]
    if standby and settings["CapacityReserveMargin"]:
        draft.notices.append(
            f"As in GenX, VRE with no bin still counts towards reserve margins: {listed(standby)}. "
            "If it is meant to run, give it a Num_VRE_Bins of 1; if not to count, no derating."
        )
    return entries


def _variability_columns(
    draft: Draft, settings: Settings, system: System, entries: list[Entry]
) -> dict[str, str]:
    table = system.variability
    columns = {entry.name: header for entry in entries if (header := table.find(entry.name))}
    headers = [header for header in table.columns if not is_time_column(table, header)]
    if settings.old_layout and len(columns) < len(entries) == len(headers):
        draft.notices.append(f"{table.name}: columns are matched to resources by their order.")
        return {entry.name: header for entry, header in zip(entries, headers, strict=True)}
    used = set(columns.values())
    spare = [header for header in headers if header not in used]
    # A thermal plant seldom has a column, but one that matches nothing may be meant for it.
    steady = ("STOR", UNTYPED) if spare else ("STOR", UNTYPED, "THERM")
    lacking = [e for e in entries if e.kind not in steady and e.name not in columns]
    if missing := [entry.name for entry in sorted(lacking, key=lambda e: e.kind == "THERM")]:
        unmatched = f" No resource is named {listed(spare)}." if spare else ""
        draft.notices.append(
            f"{table.name} has no column, so 1 is taken, for {listed(missing, 6)}.{unmatched}"
        )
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
        fuel = self._fuel() if kind not in (UNTYPED, NO_BIN) else None
        if kind == "THERM" or (kind == "MUST_RUN" and fuel):
            row, values = Thermal, self._thermal(fuel)
        else:
            row, values = self._unfuelled()
            if fuel:
                self.draft.refuse(record.where("Fuel"), f"fuel use by {kind} resources")
        max_new, maximum = self._room("Max_Cap_MW")
        running = (self.entry.leader or self.entry).record
        technology = FILES[kind].replace("_", " ") if kind in FILES else UNTYPED
        values |= {
            "name": self.entry.name,
            "zone": self._zone(),
            "technology": record.text("Resource_Type") or technology,
            "existing_mw": record.number("Existing_Cap_MW"),
            "max_new_mw": max_new,
            "can_retire": self._can_retire(),
            "min_mw": max(record.number("Min_Cap_MW"), 0),
            "max_mw": maximum,
            "investment_usd_per_mw_yr": record.number("Inv_Cost_per_MWyr"),
            "fixed_usd_per_mw_yr": record.number("Fixed_OM_Cost_per_MWyr"),
            "variable_usd_per_mwh": running.number("Var_OM_Cost_per_MWh"),
        }
        if row is Thermal:
            yields = bool(self.settings[YIELDING_MINIMUM])
            hold_minimum_output(self.draft, record.where("Min_Power"), values, yields)
        self.draft.add(row, record.where(), **values)

    def _refuse_unmodelled(self) -> None:
        record = self.entry.record
        for flag, feature in _UNMODELLED_FLAGS.items():
            if record.number(flag):
                self.draft.refuse(record.where(flag), feature)
        headers = record.records.table.columns
        piecewise = (h for h in headers if column_key(h).startswith("pwfu_") and record.number(h))
        if header := next(piecewise, None):
            self.draft.refuse(record.where(header), "piecewise fuel use")

    def _zone(self) -> str:
        """All bins of a VRE resource feed the zone of the first."""
        own = self.entry.record.zone("Zone", self.system.zones)
        fed = (self.entry.leader or self.entry).record.zone("Zone", self.system.zones)
        if fed != own:
            self.draft.notices.append(
                f"{self.entry.record.where('Zone')}: as in GenX, this bin feeds {fed} with the "
                f"first bin, and not {own}. For that, give each a Num_VRE_Bins of 1."
            )
        return fed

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
        if self.settings.version >= (0, 4) or "New_Build" not in record.records.table:
            return False
        return record.choice("New_Build", 0, 1, -1) >= 0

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
                return Hydro, self._ramps() | self._reservoir()
            case "FLEX":
                return FlexibleDemand, {
                    "availability": self._series(),
                    "max_delay_h": number("Max_Flexible_Demand_Delay") // 1,
                    "max_advance_h": number("Max_Flexible_Demand_Advance") // 1,
                    "efficiency": number("Flexible_Demand_Energy_Eff", default=1),
                    "defer_usd_per_mwh": number("Var_OM_Cost_per_MWh_In", "Var_OM_Cost_per_MWhIn"),
                    "max_made_up_share": 1.0 if self.settings.version >= (0, 4) else inf,
                }
            case "VRE" | "MUST_RUN" as kind:
                return Renewable, {"availability": self._series(), "must_run": kind == "MUST_RUN"}
        if self.entry.kind == NO_BIN and self.settings["CapacityReserveMargin"]:
            return Renewable, {"availability": self._series(), "standby": True}
        return Renewable, {"max_output_share": 0.0}

    def _seasonal(self) -> bool:
        return self.system.cycle.add(long_duration=self.entry.record.number("LDS") == 1)

    def _reservoir(self) -> dict[str, Any]:
        record = self.entry.record
        ratio = max(record.number("Hydro_Energy_to_Power_Ratio"), 0)
        values = {
            "inflow": self._series(most=inf),
            "duration_h": ratio or inf,
            "efficiency": record.number("Eff_Down", default=1),
            "min_flow_share": record.number("Min_Power"),
            "discharge_within_level": True,
            "seasonal": self._seasonal(),
        }
        if not (values["seasonal"] and self.system.cycle.periods > 1):
            return values
        if self.settings.version < (0, 3, 7):
            self.draft.notices.append(
                "An LDS reservoir carries water between periods, as in GenX from 0.3.7. Earlier "
                "releases end every period at one level; an LDS of 0 comes closest to that."
            )
        elif ratio and self.settings.limits_other_periods:
            self.draft.notices.append(
                "As in GenX 0.4.4, an LDS reservoir may fall below empty within a period that is "
                "not solved. In a copy from cebd new, the seasonal_rule exact forbids that."
            )
        if not ratio:
            self.draft.notices.append(
                f"{record.where('LDS')}: with no Hydro_Energy_to_Power_Ratio, this reservoir is "
                "empty between periods, as in GenX. If it is meant to carry water, give it one."
            )
        return values | {"max_carried_h": inf if ratio else 0.0}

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
            "seasonal": self._seasonal(),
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
