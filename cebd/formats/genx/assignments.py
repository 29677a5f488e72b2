"""Which resources count towards each policy, and by how much."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from cebd.case.schema import PolicyAsset
from cebd.diagnostics import listed
from cebd.formats.genx.entries import Entry
from cebd.formats.genx.records import Record, Records
from cebd.formats.genx.settings import Settings
from cebd.formats.shared.draft import Draft
from cebd.tables.table import is_unnamed
from cebd.tables.text import column_key, fold

# The columns that assign a resource to the policy of a given number, in the new and old layouts.
_TAGS = {
    "energy_share": (("ESR",), ("ESR",)),
    "reserve_margin": (("Derating_Factor", "Eligible_Cap_Res"), ("CapRes",)),
    "min_capacity": (("Min_Cap",), ("MinCapTag",)),
    "max_capacity": (("Max_Cap",), ("MaxCapTag",)),
}
_NEW_TAGS = [column_key(tag) for new, _ in _TAGS.values() for tag in new]
_NUMBERED = re.compile(rf"({'|'.join(_NEW_TAGS)})(_vrestor|_stor|_solar|_wind)?_\d+")
# In the order that GenX reads them: a later value replaces an earlier one.
_FILES = (
    "Resource_energy_share_requirement.csv",
    "Resource_capacity_reserve_margin.csv",
    "Resource_minimum_capacity_requirement.csv",
    "Resource_maximum_capacity_requirement.csv",
)
_FOR_REFUSED_POLICIES = ("resource_hydrogen_demand.csv", "resource_hourly_matching.csv")


class Assignments:
    def __init__(self, draft: Draft, settings: Settings, entries: list[Entry]) -> None:
        self.draft, self.settings, self.entries = draft, settings, entries
        self._cells: dict[tuple[str, str], tuple[Record, str]] = {}
        """A row and a header, by the resource's name and the policy's numbered column."""
        for path in self._paths():
            self._read(Records(draft.table(path, ["Resource"]), draft.problems))

    def assign(self, kind: str, policy: str, number: int) -> None:
        columns = [f"{tag}_{number}" for tag in _TAGS[kind][self.settings.old_layout]]
        members, odd = 0, []
        for entry in self.entries:
            tagged = entry.leader if entry.leader and kind == "energy_share" else entry
            row, header = self._cell(tagged, columns)
            factor = row.number(header)
            if kind.endswith("capacity") and factor not in (0, 1):
                odd.append(entry.name)
                factor = float(factor > 0 and self.settings.version >= (0, 4))
            if factor:
                self.draft.add(
                    PolicyAsset, row.where(), policy=policy, asset=entry.name, factor=factor
                )
                members += 1
        if odd:
            rule = (
                "0.4, any tag above 0 counts the whole capacity"
                if self.settings.version >= (0, 4)
                else "0.3, only a tag of 1 counts"
            )
            self.draft.notices.append(
                f"{columns[0]} is neither 0 nor 1 for {listed(odd)}. As in GenX {rule}: "
                "it is not a factor that multiplies the capacity."
            )
        if not members:
            self.draft.notices.append(
                f"No resource has a {columns[0]}, so none counts for {policy}."
            )

    def _cell(self, entry: Entry, columns: list[str]) -> tuple[Record, str]:
        """The row and column of a resource's factor: in a file of assignments, or its own row."""
        for column in columns:
            if cell := self._cells.get((fold(entry.name), column_key(column))):
                return cell
        return entry.record, next(filter(entry.record.text, columns), columns[0])

    def _paths(self) -> Iterator[Path]:
        name = self.settings.folder("ResourcesFolder")
        name += f"/{self.settings.folders['ResourcePoliciesFolder']}"
        folder = self.draft.find(name)
        if folder is None:
            return
        yield from filter(None, (self.draft.find_table(f"{name}/{file}") for file in _FILES))
        known = {*map(fold, _FILES), *_FOR_REFUSED_POLICIES}
        for path in sorted(folder.glob("[!.]*.[cC][sS][vV]")):
            if fold(path.name) not in known:
                self.draft.notices.append(
                    f"{self.draft.name_of(path)} is not read, since GenX takes assignments from "
                    "fixed file names only. If its rows are meant to count, move them there."
                )

    def _read(self, records: Records) -> None:
        table, resources = records.table, records.texts("Resource")
        names = {fold(entry.name) for entry in self.entries}
        if unknown := [name for name in resources if fold(name) not in names]:
            self.draft.notices.append(
                f"{table.name} names resources that the case lacks: {listed(unknown)}."
            )
        values: dict[tuple[str, str], set[str]] = defaultdict(set)
        for column, header in self._columns(records).items():
            for record in records:
                if text := record.text(header):
                    self._cells[fold(record.text("Resource")), column] = record, header
                    values[record.text("Resource"), column].add(text)
        if twice := {name: None for (name, _), texts in values.items() if len(texts) > 1}:
            self.draft.notices.append(
                f"{table.name} has rows that disagree for {listed(twice)}. "
                "As in GenX, the last counts and not the first."
            )

    def _columns(self, records: Records) -> dict[str, str]:
        """Each header by its numbered name. A file's only policy may leave out the `_1`."""
        table = records.table
        headers = {column_key(h): h for h in table.columns if not is_unnamed(h)}
        headers.pop("resource", None)
        columns = {key: header for key, header in headers.items() if _NUMBERED.fullmatch(key)}
        bare = [key for key in headers if key in _NEW_TAGS]
        if len(bare) == 1 and not columns:
            columns = {f"{bare[0]}_1": headers[bare[0]]}
        elif bare:
            self.draft.problems.add(
                f"{table.where(headers[bare[0]])}: expected the policy's number, as in "
                f"{headers[bare[0]]}_1, since the file has several policies"
            )
        if spare := [header for header in headers.values() if header not in columns.values()]:
            self.draft.notices.append(
                f"{table.name}: these columns name no policy and are not read: {listed(spare)}."
            )
        return columns
