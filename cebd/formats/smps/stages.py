"""The time file: which rows and columns belong to the second stage."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cebd.diagnostics import shown
from cebd.formats.smps.core import Core, Entry
from cebd.formats.smps.lines import Line, Section, sections
from cebd.problem import Bools


@dataclass(frozen=True, eq=False)
class Stages:
    late_rows: Bools
    late_columns: Bools
    """Whether each row and column of the core is in the second stage."""

    def is_late(self, entry: Entry) -> bool:
        """Whether a number belongs to the subproblems. The objective's constant does."""
        if entry.row >= 0:
            return bool(self.late_rows[entry.row])
        return entry.column < 0 or bool(self.late_columns[entry.column])

    def check(self, core: Core, entry: Entry, line: Line) -> None:
        """Refuse a matrix entry by which the first stage would depend on the second."""
        early = entry.kind == "matrix" and not self.is_late(entry) and core.senses[entry.row] != "N"
        if early and self.late_columns[entry.column]:
            row, column = list(core.rows)[entry.row], list(core.columns)[entry.column]
            raise line.error(
                f"first-stage row {shown(row)} has second-stage column {shown(column)}"
            )


def read_stages(path: Path, core: Core, fixed: bool) -> Stages:
    found = sections(path, {"TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"}, fixed)
    # The PERIODS line itself is sometimes left out.
    periods = [line for s in found if s.name not in ("ROWS", "COLUMNS") for line in s.lines]
    if len(periods) != 2:
        line = periods[2] if len(periods) > 2 else found[-1].head
        raise line.error(f"only problems with two stages are supported; this has {len(periods)}")
    listed = [section for section in found if section.name in ("ROWS", "COLUMNS")]
    stages = _explicit(core, periods, listed) if listed else _implicit(core, periods)
    if not stages.late_columns.any():
        raise periods[1].error("the second stage has no columns")
    for entry, line in core.lines.items():
        if core.values[entry]:
            stages.check(core, entry, line)
    return stages


def _implicit(core: Core, periods: list[Line]) -> Stages:
    """Each period starts at the column and the row that it names."""
    starts = []
    for line in periods:
        line.expect("a period's first column, first row and name", 3)
        starts.append((line.find(0, core.columns, "column"), line.find(1, core.rows, "row")))
    (first_column, first_row), (column, row) = starts
    if column < first_column or (row < first_row and first_row != core.objective):
        raise periods[1].error("the second period starts before the first")
    return Stages(np.arange(len(core.rows)) >= row, np.arange(len(core.columns)) >= column)


def _explicit(core: Core, periods: list[Line], listed: list[Section]) -> Stages:
    """Each row and column is listed with its period."""
    index = {line.fields[-1]: place for place, line in enumerate(periods)}
    late = []
    for heading, kind, known in (("ROWS", "row", core.rows), ("COLUMNS", "column", core.columns)):
        period = np.full(len(known), -1)
        if kind == "row":
            period[np.array(core.senses) == "N"] = 0
        for line in (line for s in listed if s.name == heading for line in s.lines):
            line.expect(f"a {kind} and its period", 2)
            period[line.find(0, known, kind)] = line.find(1, index, "period")
        if (period < 0).any():
            missing = list(known)[int(period.argmin())]
            raise listed[0].head.error(f"{kind} {shown(missing)} is given no period")
        late.append(period == 1)
    return Stages(*late)
