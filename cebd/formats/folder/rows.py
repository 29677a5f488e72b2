"""From a CSV table to rows of the schema, and the names by which rows refer to each other."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from cebd.case.fields import Field, fields_of
from cebd.diagnostics import Problems, shown, suggestion
from cebd.tables.table import CsvTable, is_unnamed
from cebd.tables.text import column_key, fold

REMARKS = ("notes", "note", "comment", "comments", "remarks", "source")
"""Columns that a table may have for its reader's sake."""
_TOTALS = ("total", "totals", "sum", "grand total")
_INDEX = ("index", "unnamed:_0", "id", "row", "no", "no.", "#")
# A spreadsheet saves TRUE and FALSE in its own language.
_SWITCHES = dict.fromkeys(
    ["true", "yes", "y", "1", "1.0", "1,0", "wahr", "vrai", "verdadero", "vero", "waar"], True
) | dict.fromkeys(
    ["false", "no", "n", "0", "0.0", "0,0", "falsch", "faux", "falso", "onwaar"], False
)


@dataclass
class Sheet:
    """A table's values by field. None stands for a cell that is empty or bad."""

    table: CsvTable
    kind: type
    values: dict[str, list[Any]]
    bad_rows: set[int]

    def rows(self) -> tuple[Any, ...]:
        blank = {name: "" for name, field in fields_of(self.kind).items() if field.required}
        return tuple(self.kind(**blank | self._given(row)) for row in range(len(self.table)))

    def references(self, target: str) -> Iterator[tuple[Field, list[str | None]]]:
        for name, values in self.values.items():
            if (field := fields_of(self.kind)[name]).about.refers_to == target:
                yield field, values

    def complain(self, column: str, faults: dict[int, str], problems: Problems) -> None:
        self.bad_rows.update(faults)
        problems.add(*self.table.report(column, faults, most=20))

    def _given(self, row: int) -> dict[str, Any]:
        return {name: cells[row] for name, cells in self.values.items() if cells[row] is not None}


def read_sheet(table: CsvTable, kind: type, problems: Problems) -> Sheet:
    fields = fields_of(kind)
    sheet = Sheet(table, kind, {}, set())
    with problems.caught():
        _check_columns(table, fields, problems)
    for name, field in fields.items():
        if name in table:
            with problems.caught():
                sheet.values[name], faults = _cells(table, field)
                sheet.complain(name, faults, problems)
        elif field.required:
            problems.add(f"{table.name}: expected a column {name!r} ({field.about.help})")
        if name not in sheet.values and (field.required or name in table):
            sheet.bad_rows.update(range(len(table)))
    _check_asides(sheet, problems)
    return sheet


def _check_asides(sheet: Sheet, problems: Problems) -> None:
    """Report rows that look like a total or a comment, which would be read as data."""
    names = [name or "" for name in sheet.values.get("name", ())]
    if len(names) > 1 and fold(names[-1]) in _TOTALS:
        sheet.complain(
            "name", {len(names) - 1: "remove this row of totals, or rename it"}, problems
        )
    sheet.table.notices += [
        f"{sheet.table.where(row=row)} is in use: # does not make a row a comment."
        for row, name in enumerate(names)
        if name.startswith("#") and not name[1:2].isdigit()
    ][:3]


def _check_columns(table: CsvTable, fields: dict[str, Field], problems: Problems) -> None:
    for position, header in enumerate(table.columns):
        key = column_key(header)
        if key in fields or key in REMARKS:
            continue
        cells = table.texts(header)
        if position == 0 and (key in _INDEX or is_unnamed(header)) and all(map(str.isdigit, cells)):
            continue
        if is_unnamed(header):
            row = next(row for row, cell in enumerate(cells) if cell)
            problems.add(
                f"{table.where(header, row)}: {shown(cells[row])} is in a column with no header; "
                "name the column, or call it notes"
            )
        else:
            problems.add(f"{table.where(header)}: unknown column; {suggestion(key, fields)}")


def _cells(table: CsvTable, field: Field) -> tuple[list[Any], dict[int, str]]:
    texts = table.texts(field.name)
    values: list[Any]
    if field.kind in (int, float):
        numbers, faults = table.parse(field.name)
        values = [None] * len(table)
        for row, number in enumerate(numbers.tolist()):
            if math.isnan(number):
                continue
            if field.accepts(number):
                values[row] = field.kind(number)
            else:
                faults[row] = field.objection(number)
    else:
        values = [_word(field, text) if text else None for text in texts]
        faults = {
            row: f"expected {field.expected}, found {shown(text)}"
            for row, text in enumerate(texts)
            if text and values[row] is None
        }
    if field.required:
        empty = f"expected {field.about.help}, found an empty cell"
        faults |= {row: empty for row, text in enumerate(texts) if not text}
    return values, faults


def _word(field: Field, text: str) -> str | bool | None:
    if field.kind is bool:
        return _SWITCHES.get(fold(text))
    if field.about.choices:
        return column_key(text) if column_key(text) in field.about.choices else None
    return " ".join(text.split())


def names_in(sheets: Iterable[Sheet], problems: Problems) -> dict[str, str]:
    """The names that these tables give, by their folded form. None may be given twice."""
    names: dict[str, str] = {}
    places: dict[str, str] = {}
    for sheet in sheets:
        faults = {}
        for row, name in enumerate(sheet.values.get("name", ())):
            if name is None:
                continue
            if (key := fold(name)) in names:
                faults[row] = f"duplicate name {shown(name)}; it is already in {places[key]}"
            else:
                names[key], places[key] = name, sheet.table.where(row=row)
        sheet.complain("name", faults, problems)
    return names


def resolve(sheet: Sheet, target: str, names: dict[str, str], problems: Problems) -> None:
    """Spell each reference to a zone, a fuel and so on as its own table does."""
    for field, values in sheet.references(target):
        faults: dict[int, str] = {}
        for row, given in enumerate(values):
            if given is None:
                continue
            values[row] = names.get(fold(given))
            if values[row] is None:
                # Finding the nearest name is slow, and only the first faults are shown.
                hint = suggestion(given, names.values()) if len(faults) < 20 else ""
                faults[row] = f"unknown {target} {shown(given)}; {hint}"
        sheet.complain(field.name, faults, problems)
