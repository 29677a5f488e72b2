"""CO2 caps, energy shares, reserve margins and capacity requirements, with their slacks."""

import re
from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

from cebd.case.schema import Policy, PolicyAsset, PolicyZone
from cebd.diagnostics import shown
from cebd.errors import InputError
from cebd.formats.genx.assignments import Assignments
from cebd.formats.genx.entries import Entry
from cebd.formats.genx.records import Record, Records
from cebd.formats.genx.settings import Settings
from cebd.formats.genx.system import System
from cebd.formats.shared.draft import Draft
from cebd.tables.text import column_key, fold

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
        self.draft, self.settings, self.system = draft, settings, system
        self.assignments = Assignments(draft, settings, entries)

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
            self.assignments.assign("energy_share", name, number)
        self._note_storage_losses()

    def _note_storage_losses(self) -> None:
        settings = self.settings
        in_doubt = settings.version_is_guessed and "IncludeLossesInESR" not in settings.given
        if not (in_doubt and settings["StorageLosses"] and self.draft.rows["storage"]):
            return
        self.draft.notices.append(
            "As in GenX up to 0.3.3, StorageLosses adds storage losses to the demand of energy "
            "shares. From 0.3.4 only IncludeLossesInESR does; --set GenXVersion=0.3.4 reads it so."
            if settings.share_counts_storage_losses
            else "As in GenX from 0.3.4, energy shares leave out storage losses without "
            "IncludeLossesInESR. Up to 0.3.3 StorageLosses adds them; "
            "--set GenXVersion=0.3.3 reads it so."
        )

    def reserve_margins(self, switch: str) -> None:
        for number, column, rows, slack in self._zonal("Capacity_reserve_margin", "CapRes", switch):
            name = f"reserve margin {number}"
            margins = {zone: margin for zone, row in rows.items() if (margin := row.number(column))}
            self._add("reserve_margin", name, rows, rates=margins, slack_usd=slack)
            self.assignments.assign("reserve_margin", name, number)
            derating = f"DerateCapRes_{number}"
            for line, row in self.system.lines.items():
                outbound = row.number(f"CapRes_Excl_{number}", f"CapResExcl_{number}")
                if outbound and derating not in row.records.table:
                    self.draft.notices.append(
                        f"{row.records.table.name} has no {derating}, so no line counts for {name}."
                    )
                if factor := -outbound * row.number(derating):
                    self.draft.add(PolicyAsset, row.where(), policy=name, asset=line, factor=factor)

    def capacity_requirements(self, switch: str) -> None:
        word = "Minimum" if switch == "MinCapReq" else "Maximum"
        kind, column = f"{word[:3].lower()}_capacity", f"{word[:3]}_MW"
        records = self._table(f"{word}_capacity_requirement", switch, column)
        self._note_order(records, f"{switch}Constraint", "requirement")
        for row in records:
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
            self.assignments.assign(kind, name, row.row + 1)

    def _table(self, stem: str, switch: str, *expects: str) -> Records:
        name = self.settings.path("PoliciesFolder", f"{stem}.csv")
        path = self.draft.need(name, because=f"--set {switch}=0 solves the case without it")
        return Records(self.draft.table(path, expects), self.draft.problems)

    def _zonal(
        self, stem: str, prefix: str, switch: str
    ) -> Iterator[tuple[int, str, dict[str, Record], float]]:
        """Each policy of a table with a row for each zone: number, column, rows, slack price."""
        records = self._table(stem, switch, "Network_zones", f"{prefix}_1")
        table = records.table
        pattern = re.compile(re.escape(column_key(prefix)) + r"_(\d{1,6})")
        matches = (pattern.fullmatch(column_key(header)) for header in table.columns)
        numbers = sorted({int(match[1]) for match in matches if match})
        if not numbers:
            raise InputError(f"{table.name}: expected a column '{prefix}_1'")
        by_zone = self._by_zone(records, [f"{prefix}_{number}" for number in numbers])
        for number, slack in zip(numbers, self._slacks(stem, len(numbers)), strict=True):
            yield number, f"{prefix}_{number}", by_zone, slack

    def _by_zone(self, records: Records, columns: list[str]) -> dict[str, Record]:
        """GenX gives the rows to the zones in order, whatever their labels say."""
        table, zones, rows = records.table, self.system.zones, list(records)
        if not rows or (len(rows) < len(zones) and "Network_zones" not in table):
            raise InputError(f"{table.name}: expected one row for each of {len(zones)} zones")
        for row in rows[len(zones) :]:
            if any(map(row.number, columns)):
                raise InputError(
                    f"{row.where()}: expected one row for each of the {len(zones)} zones "
                    "that Network.csv lists, and no more"
                )
        self._note_order(records, "Network_zones", "zone", zones)
        return dict(zip(zones, rows, strict=False))

    def _note_order(
        self, records: Records, column: str, noun: str, names: Sequence[str] = ()
    ) -> None:
        """Tell of the first row whose label, a name or a number, is not that of its place."""
        numbers = {fold(name): number for number, name in enumerate(names, 1)}
        for place, row in enumerate(records, 1):
            label = row.text(column)
            digits = re.search(r"(\d{1,6})(?:[.,]0)?$", label)
            number = numbers.get(fold(label)) or (int(digits[1]) if digits else place)
            if number != place:
                self.draft.notices.append(
                    f"{row.where()} is labelled {shown(label)}, but as in GenX rows count by their "
                    f"order, so it applies to {noun} {place} and not to {noun} {number}. "
                    f"To follow the labels, give each {noun} a row, in order."
                )
                return

    def _slacks(self, stem: str, count: int) -> list[float]:
        path = self.draft.find_table(self.settings.path("PoliciesFolder", f"{stem}_slack.csv"))
        if path is None:
            return [inf] * count
        table = self.draft.table(path, ["PriceCap"])
        if len(table) < count:
            raise InputError(f"{table.name}: expected a PriceCap for each of {count} policies")
        if (label := table.columns[0]) != table.find("PriceCap"):
            self._note_order(Records(table, self.draft.problems), label, "policy")
        return list(table.numbers("PriceCap")[:count].tolist())

    def _add(
        self, kind: str, name: str, rows: dict[str, Record], rates: dict[str, float], **values: Any
    ) -> None:
        place = next((row.records.table.name for row in rows.values()), name)
        self.draft.add(Policy, place, name=name, kind=kind, **values)
        for zone, rate in rates.items():
            self.draft.add(PolicyZone, rows[zone].where(), policy=name, zone=zone, rate=rate)
