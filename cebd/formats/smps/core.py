"""The core file: one scenario of the problem, in the MPS format."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from cebd.diagnostics import shown
from cebd.formats.smps.lines import Line, Section, is_number, sections

_NOT_LINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "INDICATORS"}
VALUE_BOUNDS = {
    "UP": ("upper",),
    "UI": ("upper",),
    "LO": ("lower",),
    "LI": ("lower",),
    "FX": ("lower", "upper"),
}
_PLAIN_BOUNDS = {
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}


class Entry(NamedTuple):
    """The place of one number of the problem. A row or column that it does not have is -1."""

    kind: str
    """One of matrix, cost, constant, rhs, range, lower and upper."""
    row: int = -1
    column: int = -1


@dataclass
class Core:
    name: str = ""
    maximise: bool = False
    objective: int = -1
    rows: dict[str, int] = field(default_factory=dict)
    senses: list[str] = field(default_factory=list)
    """N, L, G or E for each row. Rows of type N other than the objective limit nothing."""
    columns: dict[str, int] = field(default_factory=dict)
    integers: set[int] = field(default_factory=set)
    values: dict[Entry, float] = field(default_factory=dict)
    lines: dict[Entry, Line] = field(default_factory=dict)
    sets: dict[str, str] = field(default_factory=dict)
    """The name of the set in use for each of RHS, RANGES and BOUNDS: the first in the file."""
    notices: list[str] = field(default_factory=list)

    def value(self, entry: Entry) -> float:
        return self.values.get(entry, {"upper": math.inf, "range": math.nan}.get(entry.kind, 0.0))

    def coefficient(self, line: Line, column: int, place: int) -> tuple[Entry, float]:
        """The cost or matrix entry given by the row name at `place` and the number after it."""
        row = line.find(place, self.rows, "row")
        entry = Entry("cost", -1, column) if row == self.objective else Entry("matrix", row, column)
        return entry, line.finite(place + 1)

    def side(self, line: Line, kind: Literal["rhs", "range"], place: int) -> tuple[Entry, float]:
        """The right-hand side or range of the row named at `place`, and the value after it."""
        row = line.find(place, self.rows, "row")
        if row == self.objective and kind == "rhs":
            return Entry("constant"), line.finite(place + 1)
        unlimited = {"L": math.inf, "G": -math.inf}.get(self.senses[row])
        value = line.value(place + 1)
        may_be_infinite = kind == "range" or value == unlimited
        return Entry(kind, row), value if may_be_infinite else line.finite(place + 1)

    def bounds(self, line: Line, column: int, place: int) -> list[tuple[Entry, float]]:
        """The bounds set by a line that starts with their type and has their value at `place`."""
        value = line.value(place)
        return [
            (
                Entry(kind, -1, column),
                value
                if value == (math.inf if kind == "upper" else -math.inf)
                else line.finite(place),
            )
            for kind in VALUE_BOUNDS[line.fields[0].upper()]
        ]


def read_core(path: Path, fixed: bool) -> Core:
    core = Core()
    readers = {
        "NAME": _name,
        "OBJSENSE": _sense,
        "OBJSENS": _sense,
        "ROWS": _rows,
        "OBJNAME": _objective,
        "COLUMNS": _columns,
        "RHS": _sides,
        "RANGES": _sides,
        "BOUNDS": _bounds,
    }
    found = sections(path, set(readers) | _NOT_LINEAR, fixed)
    for section in found:
        if section.name in _NOT_LINEAR:
            raise section.head.error(f"a {section.name} section is not linear")
    for section in sorted(found, key=lambda section: list(readers).index(section.name)):
        readers[section.name](core, section)
    if core.objective < 0 or not core.columns:
        missing = "objective row (type N)" if core.objective < 0 else "columns"
        raise found[-1].head.error(f"the file has no {missing}")
    # As in CPLEX and HiGHS, a marked integer column without any bound is binary.
    for column in core.integers:
        if not {Entry("lower", -1, column), Entry("upper", -1, column)} & core.values.keys():
            core.values[Entry("upper", -1, column)] = 1.0
    return core


def _name(core: Core, section: Section) -> None:
    core.name = " ".join(section.head.fields[1:])
    if section.lines:
        raise section.lines[0].error("expected ROWS")


def _argument(section: Section) -> Line:
    """The one word of a section, on its own line or after the section's name."""
    head = section.head
    line = section.lines[-1] if section.lines else Line(head.file, head.number, head.fields[1:])
    line.expect(f"one word for {section.name}", 1)
    return line


def _sense(core: Core, section: Section) -> None:
    line = _argument(section)
    if line.fields[0].upper()[:3] not in ("MIN", "MAX"):
        raise line.error(f"expected MIN or MAX, not {shown(line.fields[0])}")
    core.maximise = line.fields[0].upper().startswith("MAX")


def _objective(core: Core, section: Section) -> None:
    line = _argument(section)
    core.objective = line.find(0, core.rows, "row")
    if core.senses[core.objective] != "N":
        raise line.error("the objective must be a row of type N")


def _rows(core: Core, section: Section) -> None:
    for line in section.lines:
        line.expect("a row's type and name", 2)
        sense, name = line.fields[0].upper(), line.fields[1]
        if sense not in ("N", "L", "G", "E"):
            raise line.error(f"a row's type must be N, L, G or E, not {shown(sense)}")
        if name in core.rows:
            raise line.error(f"there is already a row {shown(name)}")
        if sense == "N" and core.objective < 0:
            core.objective = len(core.rows)
        core.rows[name] = len(core.rows)
        core.senses.append(sense)


def _columns(core: Core, section: Section) -> None:
    integer = False
    for line in section.lines:
        words = [word.strip("'\"").upper() for word in line.fields[-2:]]
        if words[0] == "MARKER" and not is_number(words[-1]):
            if words[-1] not in ("INTORG", "INTEND"):
                raise line.error(f"a marker must be INTORG or INTEND, not {shown(words[-1])}")
            integer = words[-1] == "INTORG"
            continue
        line.expect("a column, then one or two rows, each with a number", 3, 5)
        column = core.columns.setdefault(line.fields[0], len(core.columns))
        if integer:
            core.integers.add(column)
        for place in range(1, len(line.fields), 2):
            _set_once(core, line, *core.coefficient(line, column, place))


def _sides(core: Core, section: Section) -> None:
    for line in section.lines:
        line.expect("a set's name, then one or two rows, each with a number", 2, 3, 4, 5)
        named = len(line.fields) % 2
        if _in_use(core, section, line, line.fields[0] if named else ""):
            for place in range(named, len(line.fields), 2):
                entry = core.side(line, "rhs" if section.name == "RHS" else "range", place)
                _set_once(core, line, *entry)


def _bounds(core: Core, section: Section) -> None:
    for line in section.lines:
        kind, fields = line.fields[0].upper(), line.fields
        if kind not in VALUE_BOUNDS and kind not in _PLAIN_BOUNDS:
            raise line.error(f"bounds of type {shown(kind)} are not supported")
        line.expect("a bound's type, set, column and value", 3, 4, *([2] * (kind in _PLAIN_BOUNDS)))
        named = len(fields) == 4 or (
            kind in _PLAIN_BOUNDS
            and len(fields) == 3
            and (fields[2] in core.columns or fields[1] not in core.columns)
        )
        if not _in_use(core, section, line, fields[1] if named else ""):
            continue
        column = line.find(1 + named, core.columns, "column")
        if kind in ("BV", "LI", "UI"):
            core.integers.add(column)
        if kind in _PLAIN_BOUNDS:
            core.values |= {Entry(side, -1, column): v for side, v in _PLAIN_BOUNDS[kind].items()}
            continue
        core.values.update(core.bounds(line, column, 2 + named))
        if kind in ("UP", "UI") and line.value(2 + named) < 0:
            core.values.setdefault(Entry("lower", -1, column), -math.inf)


def _in_use(core: Core, section: Section, line: Line, name: str) -> bool:
    """Whether a line belongs to the section's first set. One without a name does."""
    if not name or name == (first := core.sets.setdefault(section.name, name)):
        return True
    notice = f"{line.file}: {section.name} set {shown(name)} is left out; {shown(first)} is used."
    if notice not in core.notices:
        core.notices.append(notice)
    return False


def _set_once(core: Core, line: Line, entry: Entry, value: float) -> None:
    if entry in core.lines and core.values[entry] != value:
        raise line.error(f"this entry has another value on line {core.lines[entry].number}")
    core.values[entry], core.lines[entry] = value, line
