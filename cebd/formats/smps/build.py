"""From SMPS data to a `Problem`, with one block for each scenario."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cebd.formats.smps.core import Entry
from cebd.formats.smps.read import Smps
from cebd.formats.smps.stoch import Distribution
from cebd.problem import Block, FirstStage, Floats, Ints, Problem


def build_problem(smps: Smps, relax: bool) -> Problem:
    if not relax:
        smps.refuse_late_integers()
    unit = -1.0 if smps.core.maximise else 1.0
    return Problem(
        first=_first_stage(smps, unit, relax), blocks=list(_blocks(smps, unit)), unit=unit
    )


def _first_stage(smps: Smps, unit: float, relax: bool) -> FirstStage:
    """A random cost counts at its mean. Other entries are the same in every outcome."""
    values: dict[Entry, float] = {}
    for distribution in smps.distributions:
        entries, table = _table(smps, distribution, late=False)
        weights = [outcome.probability for outcome in distribution.outcomes]
        for entry, outcomes in zip(entries, table.T, strict=True):
            values[entry] = (
                np.average(outcomes, weights=weights) if entry.kind == "cost" else outcomes[0]
            )
    stage = _Stage(smps, list(values), unit, late=False)
    return FirstStage(
        names=smps.column_names(late=False),
        integer=np.isin(smps.columns(late=False), [] if relax else list(smps.core.integers)),
        # In MPS the objective's right-hand side is its constant with the sign changed.
        offset=-smps.core.value(Entry("constant")) * unit,
        **stage.fields(np.array(list(values.values()))),
    )


def _blocks(smps: Smps, unit: float) -> Iterator[Block]:
    tables = [_table(smps, distribution, late=True) for distribution in smps.distributions]
    entries = [entry for own, _ in tables for entry in own]
    stage = _Stage(smps, entries, unit, late=True)
    constant = np.array([entry.kind == "constant" for entry in entries], dtype=bool)
    names = smps.column_names(late=True)
    choices = [
        list(zip(d.outcomes, table, strict=True))
        for d, (_, table) in zip(smps.distributions, tables, strict=True)
    ]
    for number, choice in enumerate(itertools.product(*choices), start=1):
        values = np.concatenate([np.empty(0), *(row for _, row in choice)])
        named = choice[0][0].name if len(choice) == 1 else ""
        yield Block(
            name=named or f"scenario {number}",
            weight=math.prod((outcome.probability for outcome, _ in choice), start=1.0),
            offset=float((smps.core.value(Entry("constant")) - values[constant]).sum()) * unit,
            column_names=names,
            **stage.fields(values),
        )


def _table(smps: Smps, distribution: Distribution, late: bool) -> tuple[list[Entry], Floats]:
    """The entries of one stage that a distribution sets, and their values in each outcome."""
    given = {e: smps.core.value(e) for e in distribution.entries if smps.stages.is_late(e) == late}
    rows = [[o.values.get(e, value) for e, value in given.items()] for o in distribution.outcomes]
    return list(given), np.array(rows, dtype=float)


class _Stage:
    """The arrays of one stage for any values of its random entries. Equal ones are one object."""

    def __init__(self, smps: Smps, random: list[Entry], unit: float, late: bool) -> None:
        core = smps.core
        rows, columns = smps.rows(late), smps.columns(late)
        entries = list(dict.fromkeys([*random, *core.values]))
        kind = np.array([entry.kind for entry in entries], dtype=str)
        row, column = np.array([entry[1:] for entry in entries], dtype=int).reshape(-1, 2).T
        self._row = _places(rows, len(core.rows))[row]
        self._column = _places(columns, len(core.columns))[column]
        early = _places(smps.columns(late=False), len(core.columns))[column]
        in_row, in_column = self._row >= 0, self._column >= 0
        linking = in_row & (early >= 0) & late
        self._link, self._column[linking] = np.unique(early[linking], return_inverse=True)
        self._entries = {
            "technology": np.flatnonzero(linking),
            "matrix": np.flatnonzero(in_row & in_column),
            "sides": np.flatnonzero(in_row & (column < 0)),
            **{k: np.flatnonzero(in_column & (kind == k)) for k in ("cost", "lower", "upper")},
        }
        self._random = {part: at[at < len(random)] for part, at in self._entries.items()}
        self._is_range = kind == "range"
        self._values = np.array([core.value(entry) for entry in entries], dtype=float)
        self._senses = np.array(core.senses)[rows]
        self._row_names = np.array(list(core.rows), dtype=object)[rows].tolist()
        self._width, self._unit, self._late = len(columns), unit, late
        self._made: dict[tuple[str, bytes], Any] = {}

    def fields(self, values: Floats) -> dict[str, Any]:
        """The arrays of a `Block` or of the `FirstStage`, by field name."""
        self._values[: len(values)] = values
        fields = {
            "cost": self._shared("cost", lambda at: self._unit * self._by_column(at, 0.0)),
            "lower": self._shared("lower", lambda at: self._by_column(at, 0.0)),
            "upper": self._shared("upper", lambda at: self._by_column(at, np.inf)),
            "matrix": self._shared("matrix", lambda at: self._matrix(at, self._width)),
            "row_names": self._row_names,
        }
        fields["row_lower"], fields["row_upper"] = self._shared("sides", self._sides)
        if self._late:
            fields["link"] = self._link
            fields["technology"] = self._shared(
                "technology", lambda at: self._matrix(at, len(self._link))
            )
        return fields

    def _shared(self, part: str, make: Callable[[Ints], Any]) -> Any:
        key = (part, self._values[self._random[part]].tobytes())
        if key not in self._made:
            self._made[key] = make(self._entries[part])
        return self._made[key]

    def _by_column(self, at: Ints, default: float) -> Floats:
        vector = np.full(self._width, default)
        vector[self._column[at]] = self._values[at]
        return vector

    def _matrix(self, at: Ints, width: int) -> csr_array:
        at = at[self._values[at] != 0]
        return csr_array(
            (self._values[at], (self._row[at], self._column[at])), (len(self._senses), width)
        )

    def _sides(self, at: Ints) -> tuple[Floats, Floats]:
        """The rows' bounds. A range extends an equality to the side of its sign."""
        senses = self._senses
        rhs, ranges = np.zeros(len(senses)), np.full(len(senses), np.nan)
        for vector, own in ((rhs, at[~self._is_range[at]]), (ranges, at[self._is_range[at]])):
            vector[self._row[own]] = self._values[own]
        width = np.where(np.isnan(ranges) | np.isinf(rhs), np.inf, np.abs(ranges))
        down = (senses == "L") | ((senses == "E") & (ranges < 0))
        up = (senses == "G") | ((senses == "E") & (ranges > 0))
        anchor = np.where(np.isinf(rhs), 0.0, rhs)
        return np.where(down, anchor - width, rhs), np.where(up, anchor + width, rhs)


def _places(members: Ints, count: int) -> Ints:
    """The place of each index among `members`, or -1. Index -1 gives -1 too."""
    places = np.full(count + 1, -1)
    places[members] = np.arange(len(members))
    return places
