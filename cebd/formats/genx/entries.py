"""The rows of resources: a file for each kind, or in the old layout one table with type flags."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cebd.diagnostics import listed, nearest, shown
from cebd.formats.genx.records import Record, Records
from cebd.formats.genx.settings import Settings
from cebd.formats.shared.draft import Draft
from cebd.tables.limits import check_limit
from cebd.tables.text import column_key, fold

# Each kind by its flag in the old layout, with its file in the new one.
FILES = {
    "THERM": "thermal",
    "VRE": "vre",
    "STOR": "storage",
    "HYDRO": "hydro",
    "MUST_RUN": "must_run",
    "FLEX": "flex_demand",
}
UNTYPED, NO_BIN = "idle", "idle VRE"
_UNMODELLED_FILES = {
    "electrolyzer": "electrolysers",
    "vre_stor": "co-located VRE and storage",
    "allam_cycle_lox": "Allam-cycle plants",
}
_EXPECTED = ("Resource", "Zone", "New_Build", "Existing_Cap_MW")
# The columns that take a default when they are missing, which a misspelt header would hide.
_OPTIONAL_NAMES = """
    Model LDS Num_VRE_Bins New_Build Can_Retire Can_Retrofit Existing_Cap_MW Existing_Cap_MWh
    Existing_Charge_Cap_MW Max_Cap_MW Max_Cap_MWh Max_Charge_Cap_MW Min_Cap_MW Min_Cap_MWh
    Min_Charge_Cap_MW Inv_Cost_per_MWyr Inv_Cost_per_MWhyr Inv_Cost_Charge_per_MWyr
    Fixed_OM_Cost_per_MWyr Fixed_OM_Cost_per_MWhyr Fixed_OM_Cost_Charge_per_MWyr
    Var_OM_Cost_per_MWh Var_OM_Cost_per_MWh_In Var_OM_Cost_per_MWhIn Heat_Rate_MMBTU_per_MWh Fuel
    Start_Cost_per_MW Start_Fuel_MMBTU_per_MW Up_Time Down_Time Ramp_Up_Percentage
    Ramp_Dn_Percentage Min_Power Self_Disch Eff_Up Eff_Down Min_Duration Max_Duration
    Hydro_Energy_to_Power_Ratio Max_Flexible_Demand_Delay Max_Flexible_Demand_Advance
    Flexible_Demand_Energy_Eff CO2_Capture_Fraction CO2_Capture_Fraction_Startup
    CCS_Disposal_Cost_per_Metric_Ton Biomass
"""
_OPTIONAL = {column_key(name): name for name in _OPTIONAL_NAMES.split()}


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    record: Record
    leader: "Entry | None" = None
    """For a later bin of a VRE resource, the first bin, whose output stands for them all."""


def read_entries(draft: Draft, settings: Settings, zones: list[str]) -> list[Entry]:
    old = settings.old_layout
    found = list(_old_entries(draft, settings, zones) if old else _new_entries(draft, settings))
    check_limit("resources", len(found), draft.root.name)
    if not found:
        draft.problems.add(f"{draft.root.name}: the case has no resources")
    return list(_link_bins(found))


def _records(draft: Draft, path: Path) -> Records:
    table = draft.table(path, _EXPECTED, "resources")
    for header in table.columns:
        meant = column_key(header) not in _OPTIONAL and nearest(header, _OPTIONAL.values(), 0.85)
        if meant and meant not in table:
            draft.notices.append(
                f"{table.name}: as in GenX, the column {shown(header)} is not read. "
                f"If it is meant as {meant}, rename it."
            )
    return Records(table, draft.problems)


def _new_entries(draft: Draft, settings: Settings) -> Iterator[Entry]:
    name = settings.folder("ResourcesFolder")
    folder = draft.need(name)
    kinds = {file: kind for kind, file in FILES.items()}
    for stem in (*kinds, *_UNMODELLED_FILES):
        draft.find_table(f"{name}/{stem.capitalize()}.csv")
    for path in sorted(folder.glob("*.[cC][sS][vV]"), key=lambda path: fold(path.name)):
        stem = fold(path.stem)
        if stem in kinds:
            records = _records(draft, path)
            _note_no_retirement(draft, settings, records)
            yield from (Entry(record.text("Resource"), kinds[stem], record) for record in records)
        elif stem in _UNMODELLED_FILES:
            if len(draft.table(path, _EXPECTED, "resources")):
                draft.refuse(draft.name_of(path), _UNMODELLED_FILES[stem])
        elif stem != "resource_multistage_data" and not stem.startswith("."):
            draft.notices.append(f"{draft.name_of(path)} is no GenX resource file and is not read.")


def _note_no_retirement(draft: Draft, settings: Settings, records: Records) -> None:
    if "Can_Retire" in records.table or "New_Build" not in records.table:
        return
    existing = "Existing_Cap_MW", "Existing_Cap_MWh", "Existing_Charge_Cap_MW"
    kept = [
        record.text("Resource")
        for record in records
        if record.number("New_Build") >= 0 and any(map(record.number, existing))
    ]
    if kept and settings.version >= (0, 4):
        draft.notices.append(
            f"{records.table.name} has no Can_Retire, so as in GenX 0.4 nothing in it retires. "
            f"GenX 0.3 lets {listed(kept)} retire by New_Build; for that, add the column."
        )


def _old_entries(draft: Draft, settings: Settings, zones: list[str]) -> Iterator[Entry]:
    path = draft.need(settings.path("ResourcesFolder", "Generators_data.csv"))
    records = list(_records(draft, path))
    uses = Counter(fold(record.text("Resource")) for record in records)
    for record in records:
        kinds = [kind for kind in FILES if record.number(kind)]
        if len(kinds) > 1:
            draft.problems.add(f"{record.where()}: expected one type, found {' and '.join(kinds)}")
        name = record.text("Resource")
        if uses[fold(name)] > 1:  # early cases repeat a name in each zone
            name = f"{record.zone('Zone', zones)}_{name}_{record.row + 1}"
        yield Entry(name, kinds[0] if kinds else UNTYPED, record)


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
            yield replace(entry, kind=NO_BIN)
