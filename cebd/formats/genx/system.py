"""Demand, time, fuels and the network."""

import re
from dataclasses import dataclass
from itertools import islice
from math import inf

from cebd.case.schema import Curtailment, Fuel, Line, Zone
from cebd.diagnostics import counted, listed, shown
from cebd.errors import InputError
from cebd.formats.genx.periods import read_weights
from cebd.formats.genx.records import Record, Records
from cebd.formats.genx.settings import Settings
from cebd.formats.shared.draft import Draft
from cebd.formats.shared.storage import LONG_DURATION, StorageCycle
from cebd.model.horizon import WEEKS_52
from cebd.tables.limits import check_limit
from cebd.tables.table import CsvTable, is_unnamed
from cebd.tables.text import column_key, fold

_DEMAND_FILES = ("Demand_data.csv", "Load_data.csv")
_DEMAND = re.compile(r"(?:demand|load)_mw_z(\d{1,6})")


@dataclass(frozen=True)
class System:
    zones: list[str]
    hours: int
    weights: tuple[float, ...]
    """The hours of the year that each representative period stands for."""
    variability: CsvTable
    fuels: CsvTable
    lines: dict[str, Record]
    cycle: StorageCycle

    @property
    def whole_year(self) -> bool:
        return len(self.weights) == 1 and self.hours >= WEEKS_52


def read_system(draft: Draft, settings: Settings, *, wrap_storage: bool) -> System:
    def series(*files: str, expects: list[str]) -> CsvTable:
        paths = [f"{reduced}/{f}" if reduced else settings.path("SystemFolder", f) for f in files]
        return draft.table(draft.need(*paths), ["Time_Index", *expects])

    reduced = _reduced_folder(draft, settings)
    demand = series(*_DEMAND_FILES, expects=["Voll", "Demand_MW_z1", "Load_MW_z1"])
    variability = series("Generators_variability.csv", expects=[])
    fuels = series("Fuels_data.csv", expects=["None"])

    network = _network(draft, settings)
    columns = _demand_columns(draft, demand, network)
    hours = len(demand.texts(columns[0], ragged=True))
    weights = read_weights(draft, settings, demand, hours, clustered=bool(reduced))
    for table in demand, variability:
        draft.check_order(table, hours // len(weights))
    draft.check_order(fuels, len(fuels) + 1)

    network = network if len(columns) > 1 else None
    zones = _zone_names(network, len(columns))
    _add_zones(draft, settings, demand, dict(zip(zones, columns, strict=True)), hours)
    lines = _add_lines(draft, settings, network, zones) if network else {}
    wraps = wrap_storage or not settings[LONG_DURATION]
    cycle = StorageCycle(hours // len(weights), len(weights), wraps)
    return System(zones, hours, weights, variability, fuels, lines, cycle)


def add_fuel(draft: Draft, system: System, record: Record) -> str | None:
    """The fuel that a resource burns, added to the case on first use. None if it is free."""
    name, table = record.text("Fuel"), system.fuels
    if not name or name not in table:
        if fold(name) not in ("", "none"):
            place = record.where("Fuel")
            draft.problems.add(f"{place}: {table.name} has no column for the fuel {shown(name)}")
        return None
    for fuel in draft.rows["fuels"]:
        if column_key(fuel.name) == column_key(name):
            return str(fuel.name)
    values = draft.column(table, name, system.hours + 1)
    co2, prices = values[0], values[1:]
    if not values.any():
        return None
    steady = bool((prices == prices[0]).all())
    draft.add(
        Fuel,
        table.where(name),
        name=name,
        co2_t_per_mmbtu=co2,
        usd_per_mmbtu=prices[0] if steady else 0.0,
        price=None if steady else draft.add_series(f"price_{name}", prices, table.where(name)),
    )
    return name


def _reduced_folder(draft: Draft, settings: Settings) -> str | None:
    if not settings["TimeDomainReduction"]:
        return None
    folder = settings.folder("TimeDomainReductionFolder")
    if draft.find(*(f"{folder}/{file}" for file in _DEMAND_FILES)):
        draft.notices.append(
            f"The representative periods in {folder} are used; "
            "--set TimeDomainReduction=0 takes the full series."
        )
        return folder
    draft.notices.append(
        f"TimeDomainReduction is on but {folder} holds no results, so the full series are used."
    )
    return None


def _network(draft: Draft, settings: Settings) -> Records | None:
    path = draft.find_table(settings.path("SystemFolder", "Network.csv"))
    if path is None:
        return None
    return Records(draft.table(path, ["Network_Lines", "Network_zones"], "lines"), draft.problems)


def _demand_columns(draft: Draft, demand: CsvTable, network: Records | None) -> list[str]:
    """One for each zone that the network lists. Without a network there is one zone."""
    matches = ((_DEMAND.fullmatch(column_key(header)), header) for header in demand.columns)
    columns = {int(match[1]): header for match, header in matches if match}
    count, reason = 1, "there is no Network.csv"
    if network:
        header = network.table.find("Network_zones")
        listed_zones = sum(map(bool, network.texts(header))) if header else 0
        count = listed_zones or max(len(columns), 1)
        reason = f"{network.table.name} lists {counted(count, 'zone')}" * bool(listed_zones)
    check_limit("zones", count, demand.name)
    for number in range(1, count + 1):
        if number not in columns:
            because = f", as {reason}" if reason and number > 1 else ""
            raise InputError(f"{demand.name}: expected a column 'Demand_MW_z{number}'{because}")
    if spare := [header for number, header in columns.items() if not 1 <= number <= count]:
        draft.notices.append(
            f"{demand.name}: {reason}, so as in GenX the demand in {listed(spare)} is left out. "
            "If it is meant to be served, list its zone in Network.csv."
        )
    return [columns[number] for number in range(1, count + 1)]


def _zone_names(network: Records | None, count: int) -> list[str]:
    """The labels beside Network_zones if they name every zone, and otherwise z1, z2, ..."""
    numbered = [f"z{number}" for number in range(1, count + 1)]
    header = network.table.find("Network_zones") if network else None
    if not network or not header or not (place := network.table.columns.index(header)):
        return numbered
    column = network.table.columns[place - 1]
    labels = [record.text(column) for record in islice(network, count)]
    in_order = [fold(text) for text in network.texts(header)[:count]] == numbered
    named = len({column_key(text) for text in labels if text[:1].isalpha()}) == count
    described = is_unnamed(column) or "desc" in fold(column) or "region" in fold(column)
    return labels if in_order and named and described else numbered


def _add_zones(
    draft: Draft, settings: Settings, demand: CsvTable, columns: dict[str, str], hours: int
) -> None:
    voll = demand.numbers("Voll", ragged=True)
    costs = demand.numbers("Cost_of_Demand_Curtailment_per_MW", ragged=True)
    shares = demand.numbers("Max_Demand_Curtailment", ragged=True)
    if not len(voll) or not len(costs) or len(costs) != len(shares):
        raise InputError(
            f"{demand.name}: expected a Voll, and for each segment a "
            "Cost_of_Demand_Curtailment_per_MW and a Max_Demand_Curtailment"
        )
    segments = [(voll[0] * cost, min(share, 1)) for cost, share in zip(costs, shares, strict=True)]
    unserved = segments.pop(0)[0] if shares[0] >= 1 else inf
    if 0 < shares[0] < 1 and settings["CapacityReserveMargin"]:
        feature = "a reserve margin with a first curtailment segment below 100 %"
        draft.refuse(demand.where("Max_Demand_Curtailment", 0), feature, "CapacityReserveMargin=0")

    for zone, header in columns.items():
        place = demand.where(header)
        name = draft.add_series(f"demand_{zone}", draft.column(demand, header, hours), place)
        draft.add(Zone, demand.where("Voll"), name=zone, demand=name, unserved_usd_per_mwh=unserved)
        for usd, share in segments:
            place = demand.where("Max_Demand_Curtailment")
            draft.add(Curtailment, place, zone=zone, max_share=share, usd_per_mwh=usd)


def _add_lines(
    draft: Draft, settings: Settings, network: Records, zones: list[str]
) -> dict[str, Record]:
    count = len(network.table.texts("Network_Lines", ragged=True))
    if not count:
        draft.notices.append(f"{network.table.name} lists no lines, so each zone stands alone.")
    expands, lossy = settings["NetworkExpansion"], settings["Trans_Loss_Segments"] == 1
    lines = {}
    for record in islice(network, count):
        start, end = _ends(draft, record, zones)
        name = draft.unused_name(record.text("transmission_path_name") or f"{start}_to_{end}")
        loss = record.number("Line_Loss_Percentage") if lossy else 0.0
        max_new = max(record.required("Line_Max_Reinforcement_MW"), 0) if expands else 0.0
        cost = record.required("Line_Reinforcement_Cost_per_MWyr") if max_new else 0.0
        draft.add(
            Line,
            record.where(),
            name=name,
            from_zone=start,
            to_zone=end,
            existing_mw=record.required("Line_Max_Flow_MW"),
            max_new_mw=max_new,
            investment_usd_per_mw_yr=cost,
            loss_share=loss,
            losses_at="both",
            shared_limit=loss > 0,
        )
        lines[name] = record
    return lines


def _ends(draft: Draft, record: Record, zones: list[str]) -> tuple[str, str]:
    """From a list of start and end zones, or from a map with 1 at the start and -1 at the end."""
    table = record.records.table
    for start, end in ("Start_Zone", "End_Zone"), ("Origin_Zone", "Destination_Zone"):
        if start in table:
            return record.zone(start, zones), record.zone(end, zones)
    marks = [record.number(f"z{number}") for number in range(1, len(zones) + 1)]
    if sorted(filter(None, marks)) != [-1, 1]:
        draft.problems.add(
            f"{record.where()}: expected Start_Zone and End_Zone, "
            "or one 1 and one -1 in the columns z1, z2, ..."
        )
        return zones[0], zones[1]
    return zones[marks.index(1)], zones[marks.index(-1)]
