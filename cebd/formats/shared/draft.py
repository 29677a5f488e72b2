"""A case while it is being imported: the files read, the rows so far, and what is wrong."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from cebd.case.fields import LARGEST, fields_of
from cebd.case.schema import TABLES, Asset, Case, WeatherYear, Zone
from cebd.diagnostics import Problems, shown
from cebd.errors import InputError
from cebd.model.checks import contradictions
from cebd.problem import Floats
from cebd.tables.limits import check_limit
from cebd.tables.table import CsvTable, read_table
from cebd.tables.text import column_key, find_file, read_text
from cebd.tables.times.clock import check_clock
from cebd.wording import some

ROUNDING = 0.01
"""How far outside 0 to 1 an availability may stray and still be taken for a rounding error:
one unit in the last place of a series written with two decimals."""
HOURS = "hours in a weather year"
_OTHER_FORMS = (".csv.gz", ".csv.zip", ".csv.csv", ".csv.txt", ".tsv", ".xlsx", ".xls", ".ods")
_TABLE_OF = {kind: table for table, kind in TABLES.items()}


class Draft:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.problems = Problems()
        self.notices: list[str] = []
        self.caveats: list[str] = []
        self.rows: dict[str, list[Any]] = defaultdict(list)
        self.series: dict[str, Floats] = {}
        self._ordered: set[str] = set()
        self._files: set[Path] = set()
        self._tables: dict[Path, CsvTable] = {}
        self._places: dict[str, list[str]] = defaultdict(list)
        self._taken: dict[str, set[str]] = defaultdict(set)
        self._refused: dict[tuple[str, str], list[str]] = defaultdict(list)

    def name_of(self, path: Path) -> str:
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def find(self, *names: str) -> Path | None:
        """The first of these paths, from the case's folder, that exists."""
        return next(filter(None, (find_file(self.root, name) for name in names)), None)

    def find_table(self, name: str) -> Path | None:
        """A table that the case may lack. The same table in another form is not passed over."""
        if path := self.find(name):
            return path
        stem = name.removesuffix(".csv")
        if other := self.find(*(stem + ending for ending in _OTHER_FORMS)):
            raise InputError(f"{self.name_of(other)}: this is not read; save it as {name}")
        return None

    def need(self, *names: str, because: str = "") -> Path:
        if path := self.find(*names) or self.find_table(names[0]):
            return path
        raise InputError(f"{names[0]}: the file is missing{because and f'; {because}'}")

    def text(self, path: Path) -> str:
        text, notices = read_text(path, self.name_of(path))
        self._files.add(path)
        self.notices += notices
        return text

    def table(self, path: Path, expects: Collection[str], limit: str = HOURS) -> CsvTable:
        if path not in self._tables:
            self._tables[path] = read_table(path, self.name_of(path), expects=expects, limit=limit)
            self._files.add(path)
        return self._tables[path]

    def refuse(self, place: str, feature: str, switch: str = "", other_way: str = "") -> None:
        """Note a feature that would change the optimum and that the model lacks."""
        ways = switch and f"--set {switch} solves the case without it", other_way
        self._refused[feature, ", and ".join(filter(None, ways))].append(place)

    def add(self, kind: type, place: str, /, **values: Any) -> None:
        """Add a row, checked against the schema. Its faults are reported at `place`."""
        fields = fields_of(kind)
        for name, value in values.items():
            if fields[name].kind in (int, float) and value is not None:
                if fields[name].accepts(value):
                    values[name] = fields[name].kind(value)
                else:
                    self.problems.add(f"{place}: for {name}, {fields[name].objection(value)}")
        if "name" in values:
            family = "asset" if issubclass(kind, Asset) else kind.__name__
            if not values["name"] or column_key(values["name"]) in self._taken[family]:
                self.problems.add(
                    f"{place}: expected a name of its own, not {shown(values['name'])}"
                )
            self._taken[family].add(column_key(values["name"]))
        table = _TABLE_OF[kind]
        self.rows[table].append(kind(**values))
        self._places[table].append(place)
        if issubclass(kind, Asset | Zone):
            counted = table if table in ("zones", "lines") else "resources"
            check_limit(counted, len(self.rows[table]), place)

    def unused_name(self, name: str, family: str = "asset") -> str:
        """`name`, numbered if need be to tell it from those given so far."""
        numbered = (f"{name} {number}" for number in range(2, len(self._taken[family]) + 3))
        return next(n for n in (name, *numbered) if column_key(n) not in self._taken[family])

    def column(self, table: CsvTable, header: str, length: int) -> Floats:
        """The first `length` numbers of a column."""
        values = table.numbers(header, ragged=True)
        if len(values) < length:
            raise InputError(f"{table.where(header)}: expected {length} rows, found {len(values)}")
        if len(values) > length:
            self.notices.append(f"{table.name}: only the first {length} rows are used.")
        return values[:length]

    def check_order(self, table: CsvTable, period_hours: int) -> None:
        """A missing or misplaced hour shows in the time index, where there is one."""
        if (header := table.find("Time_Index")) and table.name not in self._ordered:
            self._ordered.add(table.name)
            self.problems.add(*check_clock(table, header, range(0, len(table), period_hours)))

    def add_series(self, name: str, values: Floats, place: str) -> str:
        if not (np.abs(values) < LARGEST).all():
            self.problems.add(f"{place}: expected numbers below {LARGEST:g} in size")
        check_limit("hourly values", (len(self.series) + 1) * len(values), place)
        name = self.unused_name(name, "series")
        self._taken["series"].add(column_key(name))
        self.series[name] = values
        return name

    def add_shares(self, name: str, values: Floats, place: str, most: float = 1.0) -> str | None:
        """An availability series, or None for one that is 1 throughout."""
        outside = np.flatnonzero((values < -ROUNDING) | (values > most + ROUNDING))
        if outside.size:
            hint = "; if it is in percent, divide it by 100" if values.max() > 2 * most else ""
            self.problems.add(
                f"{place}: expected a share of capacity from 0 to {most:g}, "
                f"found {values[outside[0]]:g} in hour {outside[0] + 1}{hint}"
            )
        elif values.min() < 0 or values.max() > most:
            self.notices.append(f"{place}: values just outside 0 to {most:g} were rounded.")
        return None if (values == 1).all() else self.add_series(name, values.clip(0, most), place)

    def check(self) -> None:
        """Raise all that is wrong so far, refused features first."""
        refusals = []
        for (feature, way_out), places in self._refused.items():
            advice = way_out and f"; {way_out}"
            refusals.append(f"{some(places, 1)}: cebd does not model {feature}{advice}")
        self._refused.clear()
        self.problems.found[:0] = refusals
        self.problems.raise_any()

    def finish(self, **details: Any) -> Case:
        self.check()
        notices = [*self.notices, *(n for table in self._tables.values() for n in table.notices)]
        details |= {table: tuple(self.rows[table]) for table in TABLES}
        case = Case(
            name=self.root.name,
            files=tuple(self._files),
            notices=tuple(dict.fromkeys(notices)),
            caveats=tuple(self.caveats),
            years=(WeatherYear(name="1", series=self.series),),
            **details,
        )
        if not self.series:
            self.problems.add(f"{self.root.name}: the case has no demand for electricity")
        for table, row, column, message in contradictions(case):
            self.problems.add(f"{self._places[table][row]}: {column} {message}")
        self.check()
        return case
