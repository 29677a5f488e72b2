"""A GenX table row by row. A bad cell is noted and gives its default, so reading can go on."""

from collections.abc import Iterator
from dataclasses import dataclass

from cebd.diagnostics import Problems, shown
from cebd.tables.table import CsvTable


class Records:
    def __init__(self, table: CsvTable, problems: Problems) -> None:
        self.table, self.problems = table, problems
        self._texts: dict[str, list[str]] = {}
        self._numbers: dict[str, list[float]] = {}

    def __iter__(self) -> Iterator["Record"]:
        return (Record(self, row) for row in range(len(self.table)))

    def texts(self, header: str) -> list[str]:
        if header not in self._texts:
            self._texts[header] = self.table.texts(header)
        return self._texts[header]

    def numbers(self, header: str) -> list[float]:
        """NaN stands for a cell that is empty or bad."""
        if header not in self._numbers:
            values, faults = self.table.parse(header)
            self.problems.add(*self.table.report(header, faults))
            self._numbers[header] = values.tolist()
        return self._numbers[header]


@dataclass(frozen=True)
class Record:
    records: Records
    row: int

    def where(self, column: str | None = None) -> str:
        return self.records.table.where(column, self.row)

    def text(self, column: str) -> str:
        header = self.records.table.find(column)
        return " ".join(self.records.texts(header)[self.row].split()) if header else ""

    def number(self, *spellings: str, default: float = 0.0) -> float:
        header = self.records.table.find(*spellings)
        value = self.records.numbers(header)[self.row] if header else default
        return default if value != value else value

    def required(self, column: str) -> float:
        if column not in self.records.table:
            self.records.problems.add(f"{self.records.table.name}: expected a column {column!r}")
        elif not self.text(column):
            self.records.problems.add(f"{self.where(column)}: expected a number, found nothing")
        return self.number(column)

    def choice(self, column: str, *allowed: int) -> int:
        """A flag or a code. The first of those allowed is the default."""
        value = self.number(column, default=allowed[0])
        if value in allowed:
            return int(value)
        options = ", ".join(map(str, sorted(allowed)))
        found = shown(self.text(column))
        self.records.problems.add(f"{self.where(column)}: expected one of {options}, found {found}")
        return allowed[0]

    def zone(self, column: str, zones: list[str]) -> str:
        """The zone that a cell gives by its number, as in 2 or z2."""
        text = self.text(column).lower().removeprefix("z")
        number = text.split(".")[0].split(",")[0] if text.endswith((".0", ",0")) else text
        if number.isdecimal() and len(number) < 9 and 1 <= int(number) <= len(zones):
            return zones[int(number) - 1]
        self.records.problems.add(
            f"{self.where(column)}: expected a zone from 1 to {len(zones)}, "
            f"found {shown(self.text(column))}; the zones are those that Network.csv lists"
        )
        return zones[0]
