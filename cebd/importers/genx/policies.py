"""CO2 caps, energy shares, reserve margins and capacity requirements, with their slacks."""

import re
from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import Any

from cebd.case.schema import Policy, PolicyAsset, PolicyZone
from cebd.case.text import column_key, fold
from cebd.errors import InputError
from cebd.importers.draft import Draft, listed
from cebd.importers.genx.records import Record, Records
from cebd.importers.genx.resources import Entry
from cebd.importers.genx.settings import Settings
from cebd.importers.genx.system import System

# The columns that assign a resource to the policy of a given number, in the new and old layouts.
_TAGS = {
    "energy_share": (("ESR",), ("ESR",)),
    "reserve_margin": (("Derating_Factor", "Eligible_Cap_Res"), ("CapRes",)),
    "min_capacity": (("Min_Cap",), ("MinCapTag",)),
    "max_capacity": (("Max_Cap",), ("MaxCapTag",)),
}
_BASES = {1: "demand", 2: "served_demand", 3: "generation"}


def read_policies(draft: Draft, settings: Settings, system: System, entries: list[Entry]) -> None:
    reader = _Policies(draft, settings, system, entries)
    for switch, read in (
        ("CO2Cap", reader.co2_caps),
        ("EnergyShareRequirement", reader.energy_shares),
        ("CapacityReserveMargin", reader.reserve_margins),
        ("MinCapReq", reader.capacity_requirements),
        ("MaxCapReq", reader.capacity_requirements),
    ):
        if settings[switch]:
            with draft.problems.caught():
                read(switch)


class _Policies:
    def __init__(
        self, draft: Draft, settings: Settings, system: System, entries: list[Entry]
    ) -> None:
        self.draft, self.settings, self.system, self.entries = draft, settings, system, entries
        self.assignments: dict[str, list[Record]] = defaultdict(list)
        """Each resource's rows in the files of policy assignments."""
        self._read_assignments()

    def co2_caps(self, switch: str) -> None:
        mode = self.settings[switch]
        for number, column, rows, slack in self._zonal("CO2_cap", "CO_2_Cap_Zone", switch):
            covered = {zone: row for zone, row in rows.items() if row.choice(column, 0, 1)}
            limit = f"CO_2_Max_Mtons_{number}" if mode == 1 else f"CO_2_Max_tons_MWh_{number}"
            limits = {zone: row.required(limit) for zone, row in covered.items()}
            self._add(
                "co2_cap",
                f"CO2 cap {number}",
                rows,
                rates=dict.fromkeys(limits, 0.0) if mode == 1 else limits,
                limit_t=1e6 * sum(limits.values()) if mode == 1 else 0.0,
                slack_usd=slack,
                basis=_BASES[mode],
                counts_storage_losses=mode == 2 and bool(self.settings["StorageLosses"]),
            )

    def energy_shares(self, switch: str) -> None:
        for number, column, rows, slack in self._zonal("Energy_share_requirement", "ESR", switch):
            name = f"energy share {number}"
            self._add(
                "energy_share",
                name,
                rows,
                rates={zone: share for zone, row in rows.items() if (share := row.number(column))},
                slack_usd=slack,
                counts_storage_losses=self.settings.share_counts_storage_losses,
                counts_line_losses=bool(self.settings["IncludeLossesInESR"]),
            )
            self._assign("energy_share", name, number)

    def reserve_margins(self, switch: str) -> None:
        for number, column, rows, slack in self._zonal("Capacity_reserve_margin", "CapRes", switch):
            name = f"reserve margin {number}"
            margins = {zone: margin for zone, row in rows.items() if (margin := row.number(column))}
            self._add("reserve_margin", name, rows, rates=margins, slack_usd=slack)
            self._assign("reserve_margin", name, number)
            for line, row in self.system.lines.items():
                outbound = row.number(f"CapRes_Excl_{number}", f"CapResExcl_{number}")
                if factor := -outbound * row.number(f"DerateCapRes_{number}"):
                    self.draft.add(PolicyAsset, row.where(), policy=name, asset=line, factor=factor)

    def capacity_requirements(self, switch: str) -> None:
        word = "Minimum" if switch == "MinCapReq" else "Maximum"
        kind, column = f"{word[:3].lower()}_capacity", f"{word[:3]}_MW"
        for row in self._table(f"{word}_capacity_requirement", switch, column):
            about = row.text("ConstraintDescription") or row.text("Constraint_Description")
            name = f"{word.lower()} {row.row + 1} {about}".strip()
            self.draft.add(
                Policy,
                row.where(),
                name=name,
                kind=kind,
                limit_mw=row.required(column),
                slack_usd=row.number("PriceCap", default=inf),
            )
            self._assign(kind, name, row.row + 1)

    def _table(self, stem: str, switch: str, *expects: str) -> Records:
        name = self.settings.path("PoliciesFolder", f"{stem}.csv")
        path = self.draft.need(name, because=f"--set {switch}=0 solves the case without it")
        return Records(self.draft.table(path, expects), self.draft.problems)

    def _zonal(
        self, stem: str, prefix: str, switch: str
    ) -> Iterator[tuple[int, str, dict[str, Record], float]]:
        """Each policy of a table with a row for each zone: number, column, rows, slack price."""
        records, zones = (
            self._table(stem, switch, "Network_zones", f"{prefix}_1"),
            self.system.zones,
        )
        table, rows = records.table, list(records)
        labelled = "Network_zones" in table
        by_zone = (
            {row.zone("Network_zones", zones): row for row in rows}
            if labelled
            else dict(zip(zones, rows, strict=False))
        )
        if len(rows) != len(by_zone) or (len(rows) < len(zones) and not labelled):
            raise InputError(f"{table.name}: expected one row for each of {len(zones)} zones")
        pattern = re.compile(re.escape(column_key(prefix)) + r"_(\d{1,6})")
        matches = (pattern.fullmatch(column_key(header)) for header in table.columns)
        numbers = sorted({int(match[1]) for match in matches if match})
        if not numbers:
            raise InputError(f"{table.name}: expected a column '{prefix}_1'")
        for number, slack in zip(numbers, self._slacks(stem, len(numbers)), strict=True):
            yield number, f"{prefix}_{number}", by_zone, slack

    def _slacks(self, stem: str, count: int) -> list[float]:
        path = self.draft.find(self.settings.path("PoliciesFolder", f"{stem}_slack.csv"))
        if path is None:
            return [inf] * count
        table = self.draft.table(path, ["PriceCap"])
        if len(table) < count:
            raise InputError(f"{table.name}: expected a PriceCap for each of {count} policies")
        return list(table.numbers("PriceCap")[:count].tolist())

    def _add(
        self, kind: str, name: str, rows: dict[str, Record], rates: dict[str, float], **values: Any
    ) -> None:
        place = next((row.records.table.name for row in rows.values()), name)
        self.draft.add(Policy, place, name=name, kind=kind, **values)
        for zone, rate in rates.items():
            self.draft.add(PolicyZone, rows[zone].where(), policy=name, zone=zone, rate=rate)

    def _assign(self, kind: str, name: str, number: int) -> None:
        columns = [f"{tag}_{number}" for tag in _TAGS[kind][self.settings.old_layout]]
        members = 0
        for entry in self.entries:
            tagged = entry.leader if entry.leader and kind == "energy_share" else entry
            rows = (*self.assignments[fold(tagged.name)], tagged.record)
            row = next((row for row in rows if any(map(row.text, columns))), None)
            if row and (factor := row.number(*columns)):
                self.draft.add(
                    PolicyAsset, row.where(), policy=name, asset=entry.name, factor=factor
                )
                members += 1
        if not members:
            self.draft.notices.append(f"No resource has a {columns[0]}, so none counts for {name}.")

    def _read_assignments(self) -> None:
        folders = self.settings.folders
        folder = self.draft.find(
            f"{folders['ResourcesFolder']}/{folders['ResourcePoliciesFolder']}"
        )
        if folder is None:
            return
        names = {fold(entry.name) for entry in self.entries}
        for path in sorted(folder.glob("[rR]*.[cC][sS][vV]")):
            records = Records(self.draft.table(path, ["Resource"]), self.draft.problems)
            for record in records:
                self.assignments[fold(record.text("Resource"))].append(record)
            if unknown := [name for name in records.texts("Resource") if fold(name) not in names]:
                self.draft.notices.append(
                    f"{records.table.name} names resources that the case lacks: {listed(unknown)}."
                )
