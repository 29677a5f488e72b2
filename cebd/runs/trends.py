"""Runs that differ in a what-if value: how far apart they are, and their results against it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cebd.events import Incumbent, Plan
from cebd.options import EDIT_FLAGS, CaseOptions
from cebd.runs.event_log import EventTail
from cebd.runs.listing import RunInfo
from cebd.runs.request import as_text

_CARBON = {"co2_price": "CO2 price, USD/t", "co2_cap": "CO2 cap, t/MWh"}
_FACTOR = "cost factor on"
_EDITS = {
    "--cost-factor": _FACTOR,
    "--max-capacity": "max capacity of",
    "--min-capacity": "min capacity of",
}


class Outcome(NamedTuple):
    value: float
    cost: float
    emissions_t: float | None


@dataclass(frozen=True)
class Trend:
    label: str
    """Of the value that varies most."""
    series: dict[str, list[Outcome]]
    """In its order, by what else the runs differ in."""


def _values(options: Sequence[CaseOptions]) -> list[dict[str, float]]:
    """The what-if values of each, by their labels. A factor that only others give is 1."""
    given = [_given(each) for each in options]
    factors = (label for each in given for label in each if label.startswith(_FACTOR))
    return [ones | each for ones in [dict.fromkeys(factors, 1.0)] for each in given]


def _given(options: CaseOptions) -> dict[str, float]:
    edits = [*options.cost_factors, *(edit for edit, _ in options.capacity_limits)]
    carbon = {label: getattr(options, name) for name, label in _CARBON.items()}
    values = {f"{_EDITS[edit.option]} {edit.target}": edit.value for edit in edits}
    return values | {label: value for label, value in carbon.items() if value is not None}


def nearest(options: CaseOptions, others: Sequence[CaseOptions]) -> int | None:
    """The place of the nearest that differs in what-if values alone. The last wins a tie."""
    every = _values([*others, options])
    own = every[-1]
    spans = {
        label: max(known) - min(known) or 1.0
        for label in own
        for known in [[each[label] for each in every if label in each]]
    }

    def distance(place: int) -> float:
        other = every[place]
        apart = sum(abs(own[key] - other[key]) / spans[key] for key in own.keys() & other.keys())
        return round(apart, 9) + len(own.keys() ^ other.keys())

    alike = [place for place, other in enumerate(others) if _rest(other) == _rest(options)]
    return min(reversed(alike), key=distance, default=None)


def trend_of(runs: Iterable[tuple[RunInfo, Plan | None]]) -> Trend | None:
    """None unless at least two runs with a plan differ in such a value."""
    planned = [(run, plan) for run, plan in runs if plan]
    every = _values([run.manifest.options for run, _ in planned])
    known = [(run, values, plan) for (run, plan), values in zip(planned, every, strict=True)]
    taken: dict[str, set[float]] = defaultdict(set)
    for _, values, _ in known:
        for label, value in values.items():
            taken[label].add(value)
    varied = sorted(
        (label for label in taken if len(taken[label]) > 1), key=lambda n: -len(taken[n])
    )
    if not varied:
        return None
    kinds = [(run.case, _rest(run.manifest.options), run.settings.method) for run, _, _ in known]
    several = any(kind != kinds[0] for kind in kinds)
    series: dict[str, list[Outcome]] = defaultdict(list)
    for (_, values, plan), kind in zip(known, kinds, strict=True):
        if varied[0] in values:
            words = [f"{label} {as_text(values[label])}" for label in varied[1:] if label in values]
            words += [f"like {known[kinds.index(kind)][0].folder.name}"] * several
            outcome = Outcome(values[varied[0]], sum(plan.costs.values()), plan.emissions_t)
            series["; ".join(words)].append(outcome)
    return Trend(varied[0], {name: sorted(s, key=lambda o: o.value) for name, s in series.items()})


def plan_of(run: RunInfo) -> Plan | None:
    """Its best, unless that is fractional."""
    events = reversed(EventTail(run.folder).read())
    best = next((event for event in events if isinstance(event, Incumbent)), None)
    return best.plan if best and not best.relaxed else None


def _rest(options: CaseOptions) -> CaseOptions:
    unset: dict[str, Any] = dict.fromkeys((*_CARBON, *EDIT_FLAGS))
    return replace(options, **unset)
