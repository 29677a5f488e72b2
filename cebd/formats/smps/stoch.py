"""The stochastics file: independent discrete distributions over entries of the core."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from cebd.decompose.linear import LARGEST
from cebd.diagnostics import shown
from cebd.formats.smps.core import VALUE_BOUNDS, Core, Entry
from cebd.formats.smps.lines import Line, Section, is_number, sections
from cebd.formats.smps.stages import Stages

MAX_SCENARIOS = 100_000  # a problem with more is refused before it is built

_UNSUPPORTED = {"CHANCE", "ICC", "NODES", "DISTRIB", "SIMPLE", "ROBUST", "PLINQUAD", "LINTR"}
_MODES: dict[str, Callable[[float, float], float]] = {
    "REPLACE": lambda old, given: given,
    "ADD": lambda old, given: old + given,
    "MULTIPLY": lambda old, given: old * given,
}


@dataclass(frozen=True)
class Outcome:
    probability: float
    values: dict[Entry, float]
    """The entries that differ from the core."""
    name: str = ""


@dataclass(frozen=True, eq=False)
class Distribution:
    """One INDEP entry, one of the BLOCKS, or all the SCENARIOS."""

    name: str
    line: Line
    outcomes: list[Outcome] = field(default_factory=list)
    entries: dict[Entry, Line] = field(default_factory=dict)
    """The entries that it sets, and where each is first set."""


def read_stoch(path: Path, core: Core, stages: Stages, fixed: bool) -> list[Distribution]:
    reader = _Reader(core, stages)
    readers = {"INDEP": reader.indep, "BLOCKS": reader.blocks, "SCENARIOS": reader.scenarios}
    for section in sections(path, {"STOCH", "NAME", *readers, *_UNSUPPORTED}, fixed):
        if section.name in readers:
            reader.start(section)
            readers[section.name](section)
        elif section.name in _UNSUPPORTED:
            raise section.head.error(f"{section.name} sections are not supported")
        elif section.lines:
            raise section.lines[0].error("expected INDEP, BLOCKS or SCENARIOS")
    distributions = list(reader.distributions.values())
    _refuse_too_many(distributions)
    for distribution in distributions:
        _check(distribution, core, stages)
    return distributions


class _Reader:
    def __init__(self, core: Core, stages: Stages) -> None:
        self.core, self.stages = core, stages
        self.distributions: dict[object, Distribution] = {}
        self._owners: dict[Entry, Distribution] = {}
        self._scenarios: dict[str, Outcome] = {}
        self._mode = _MODES["REPLACE"]

    def start(self, section: Section) -> None:
        if other := [word for word in section.words if word != "DISCRETE" and word not in _MODES]:
            raise section.head.error(
                f"only DISCRETE distributions are supported, not {shown(other[0])}"
            )
        self._mode = _MODES[next((word for word in section.words if word in _MODES), "REPLACE")]

    def indep(self, section: Section) -> None:
        for line in section.lines:
            width = 4 if self._is_bound(line) else 3
            line.expect("a column, row, value, period and probability", width + 1, width + 2)
            given = Line(line.file, line.number, line.fields[:width])
            key = tuple(entry for entry, _ in self._entries(given))
            name = " ".join(given.fields[:-1])
            distribution = self.distributions.setdefault(key, Distribution(name, line))
            distribution.outcomes.append(Outcome(_probability(line, -1), {}))
            self._set(distribution, given)

    def blocks(self, section: Section) -> None:
        for head, lines in self._groups(section, "BL"):
            head.expect("BL, a block's name, period and probability", 3, 4)
            name = head.fields[1]
            block = self.distributions.setdefault(name, Distribution(name, head))
            # Later outcomes need list only what differs from the first.
            inherited = dict(block.outcomes[0].values) if block.outcomes else {}
            block.outcomes.append(Outcome(_probability(head, -1), inherited))
            for line in lines:
                self._set(block, line)

    def scenarios(self, section: Section) -> None:
        for head, lines in self._groups(section, "SC"):
            head.expect("SC, a scenario's name, parent, probability and period", 4, 5)
            name, parent = head.fields[1:3]
            if name in self._scenarios:
                raise head.error(f"there is already a scenario {shown(name)}")
            if parent not in self._scenarios and parent.strip("'\"").upper() != "ROOT":
                raise head.error(f"unknown parent scenario {shown(parent)}")
            inherited = dict(self._scenarios[parent].values) if parent in self._scenarios else {}
            tree = self.distributions.setdefault(None, Distribution("the scenarios", head))
            self._scenarios[name] = Outcome(_probability(head, 3), inherited, name)
            tree.outcomes.append(self._scenarios[name])
            for line in lines:
                self._set(tree, line)

    def _groups(self, section: Section, code: str) -> list[tuple[Line, list[Line]]]:
        """Each line that starts with `code`, and the lines under it."""
        groups: list[tuple[Line, list[Line]]] = []
        for line in section.lines:
            fields = line.fields
            # A column may have the same name as the code.
            is_data = (
                fields[0] in self.core.columns
                and len(fields) in (3, 5)
                and fields[1] in self.core.rows
            )
            if fields[0].upper() == code and not is_data:
                groups.append((line, []))
            elif groups:
                groups[-1][1].append(line)
            else:
                raise line.error(f"expected a line that starts with {code}")
        return groups

    def _set(self, distribution: Distribution, line: Line) -> None:
        """Put the values of a line into the distribution's last outcome."""
        for entry, given in self._entries(line):
            owner = self._owners.setdefault(entry, distribution)
            if owner is not distribution:
                raise line.error(
                    f"this entry is already random, on line {owner.entries[entry].number}"
                )
            value = self._mode(self.core.value(entry), given)
            if not abs(value) < LARGEST and value not in (given, self.core.value(entry)):
                raise line.error("the value that results is too large, or not a number")
            self.stages.check(self.core, entry, line)
            distribution.entries.setdefault(entry, line)
            distribution.outcomes[-1].values[entry] = value

    def _is_bound(self, line: Line) -> bool:
        fields = line.fields
        return (
            len(fields) > 3
            and fields[0].upper() in VALUE_BOUNDS
            and not (
                fields[0] in self.core.columns
                and fields[1] in self.core.rows
                and is_number(fields[2])
            )
        )

    def _entries(self, line: Line) -> Iterator[tuple[Entry, float]]:
        core, name = self.core, line.fields[0]
        if self._is_bound(line):
            line.expect("a bound's type, set, column and value", 4)
            yield from core.bounds(line, line.find(2, core.columns, "column"), 3)
            return
        line.expect("a column, then one or two rows, each with a number", 3, 5)
        for place in range(1, len(line.fields), 2):
            if name in core.columns and name != core.sets.get("RHS"):
                yield core.coefficient(line, core.columns[name], place)
            elif name != core.sets.get("RHS") and (
                name == core.sets.get("RANGES") or name.upper() == "RANGES"
            ):
                yield core.side(line, "range", place)
            elif name == core.sets.get("RHS") or name.upper().startswith(("RHS", "RIGHT")):
                yield core.side(line, "rhs", place)
            else:
                raise line.error(f"{shown(name)} is neither a column nor the right-hand side")


def _probability(line: Line, place: int) -> float:
    if not 0 <= (probability := line.value(place)) <= 1:
        raise line.error(f"a probability must be from 0 to 1, not {shown(line.fields[place])}")
    return probability


def _refuse_too_many(distributions: list[Distribution]) -> None:
    count = 1
    for distribution in distributions:
        count *= len(distribution.outcomes)
        if count > MAX_SCENARIOS:
            digits = sum(math.log10(len(each.outcomes)) for each in distributions)
            total = f"{round(10**digits):,}" if digits < 12 else f"about 10^{digits:.0f}"
            raise distribution.line.error(
                f"the problem has {total} scenarios, and the limit is {MAX_SCENARIOS:,}. "
                "Draw a sample and write it as a SCENARIOS section"
            )


def _check(distribution: Distribution, core: Core, stages: Stages) -> None:
    if not any(outcome.probability for outcome in distribution.outcomes):
        raise distribution.line.error(f"every probability of {shown(distribution.name)} is 0")
    for entry, line in distribution.entries.items():
        if stages.is_late(entry) or entry.kind == "cost":
            continue
        if len({o.values.get(entry, core.value(entry)) for o in distribution.outcomes}) > 1:
            raise line.error("a first-stage row or bound cannot differ between scenarios")
