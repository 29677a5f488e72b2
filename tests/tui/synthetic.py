"""Synthetic event streams, so that pictures do not move when the solver or the model does."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from random import Random

from cebd import events as ev
from cebd.options import CaseOptions
from cebd.runs.history import History
from cebd.runs.manifest import CaseReference, Manifest
from cebd.settings import Settings
from cebd_tui.session import Session
from cebd_tui.state import phase_seconds

SETTINGS = Settings(method="adapt-g-s", groups=16, tol=1e-3)
NAMES = ("capacity[north_wind]", "capacity[south_solar]", "capacity[south_battery]")


def year(years=1):
    days = [date(2049, 1, 1) + timedelta(2 * period) for period in range(182)]
    return tuple(
        ev.BlockLabel(f"{year}/{day}", str(year + 1), f"{day.day} {day:%b}")
        for year in range(years)
        for day in days
    )


def started(blocks, **fields):
    defaults = {"case": "sample", "settings": SETTINGS, "iteration": 0, "first_stage": NAMES}
    defaults |= {"integers": 3, "rows": 90000, "columns": 70000, "workers": 2, "elapsed": 2.0}
    return ev.Started(blocks=blocks, **defaults | {"coupled": False, "maximise": False} | fields)


def iteration(number, **fields):
    defaults = {"stage": "relaxation", "method": "adapt-g-s", "solved": 182, "groups": 16}
    defaults |= {"lower_bound": 1.0, "upper_bound": 2.0, "gap": 1.0, "master_cuts": 16}
    defaults |= {"workers": 2, "seconds": ev.Seconds(subproblems=1), "elapsed": 3.0 + number}
    return ev.Iteration(iteration=number, **defaults | fields)


def solved(number, blocks):
    return ev.Solved(
        elapsed=2.0 + number,
        iteration=number,
        blocks=tuple(blocks),
        costs=tuple(1e6 * (20 + abs(block % 182 - 91)) for block in blocks),
        seconds=(0.05,) * len(blocks),
        duals=tuple(((0, -4e5 - block), (2, -3e4)) for block in blocks),
    )


def grouped(number, blocks, groups):
    random = Random(number)
    labels = [
        (block * groups // blocks + int(3 * random.random())) % groups for block in range(blocks)
    ]
    used = sorted(set(labels))
    day = tuple(80 + 40 * min(hour, 30 - hour) // 15 for hour in range(24))
    profiles = tuple(
        ev.Profile(
            name,
            unit,
            mean,
            tuple(mean * (0.7 + group % 7 / 10) for group in used),
            day,
            tuple(tuple(value * (7 + group % 7) // 10 for value in day) for group in used),
        )
        for name, unit, mean in (("demand", "MW", 30e3), ("wind", "%", 40.0))
    )
    return ev.Grouped(
        elapsed=2.0 + number,
        iteration=number,
        basis="duals",
        labels=tuple(labels),
        representatives=tuple(labels.index(group) for group in sorted(set(labels))),
        moved=number * 3,
        projection=tuple((g + random.random(), g * 7 % 5 + random.random()) for g in labels),
        descriptions=tuple((f"{labels.count(g)} winter periods", "little wind") for g in used),
        profiles=profiles,
    )


def explained(number, grouping):
    groups = range(len(grouping.representatives))
    return ev.Explained(
        elapsed=2.0 + number,
        iteration=number,
        costs=tuple(1e8 * (1 + group * 5 % 11) ** 2 for group in groups),
        shortfalls=tuple(1e6 * (group % 4) ** 3 for group in groups),
        shortfall_iteration=number,
        remarks=tuple("short of firm capacity in north" * (group % 2 == 0) for group in groups),
        dual_names=(("wind in north", "$/MW-year"), ("CO2 budget", "$/t")),
        duals=tuple(((1, 80.0 + group), (0, 4e4)) for group in groups),
    )


def plan(blocks):
    return ev.Plan(
        costs={"investment": 6e9, "fuel": 3e9, "unserved energy": 1e9},
        capacity=(
            ev.Capacity("wind", "north", 2000, 14000, 0),
            ev.Capacity("solar", "south", 500, 9000, 0),
            ev.Capacity("coal", "north", 6000, 0, 4000),
            ev.Capacity("battery", "south", 0, 12000, 0, "MWh"),
        ),
        emissions_t=2.7e6,
        unserved_mwh=1500.0,
        budgets=(
            ev.Budget("CO2 cap", "t", tuple(100.0 * abs(b % 182 - 91) for b in range(blocks))),
        ),
    )


def expansion(iterations=18, years=1, groups=16, pace=1.0, method="adapt-g-s", steered=True):
    """It starts 500 times too high, turns to rep-sp at iteration 6 and to integers at 15."""
    blocks, settings = year(years), replace(SETTINGS, groups=groups, method=method)
    events, clock, cuts = [started(blocks, settings=settings)], 2.0, 0
    for number in range(iterations):
        if number == 6 and steered:
            settings = replace(settings, method="rep-sp")
            events.append(ev.Changed(elapsed=clock, iteration=number, settings=settings))
        if number == 11 and steered:
            reason = "the master has grown to a third of the time"
            events.append(ev.Decision(elapsed=clock, iteration=11, choice="prune", reason=reason))
        count = (
            groups if settings.method == "rep-sp" and number % 4 and number < 15 else len(blocks)
        )
        events.append(solved(number, range(count)))
        if number % 4 == 0:
            grouping = grouped(number, len(blocks), groups)
            events += [grouping, explained(number, grouping)]
        distance = 1 / 2**number if number < 15 else 1 / 2 ** (number - 6)
        lower, upper = 1e10 * (1 - 0.9 * distance), 1e10 * (1 + distance + 498 / 20**number)
        seconds = ev.Seconds(subproblems=pace * count / 40, master=number / 20, level_set=0.2)
        clock, cuts = clock + pace * count / 40 + number / 20 + 0.2, cuts + groups
        best = plan(len(blocks))
        events += [
            ev.Incumbent(
                elapsed=clock, iteration=number, objective=upper, relaxed=number < 15, plan=best
            ),
            iteration(
                number,
                elapsed=clock,
                stage="relaxation" if number < 15 else "integer",
                method=settings.method,
                lower_bound=lower,
                upper_bound=upper,
                gap=(upper - lower) / lower,
                solved=count,
                master_cuts=cuts,
                groups=groups,
                seconds=seconds,
            ),
        ]
    return events


def paused(events):
    at, hosts = events[-1].elapsed, (ev.Host("node1", 1), ev.Host("node2", 1))
    progress = {"phase": "subproblems", "done": 60, "total": 182, "memory_bytes": 610_000_000}
    return [
        *events,
        ev.Progress(elapsed=at, iteration=99, hosts=hosts, **progress),
        ev.Paused(elapsed=at),
    ]


def finished(events, status="optimal", message=""):
    rows = [event for event in events if isinstance(event, ev.Iteration)]
    last = rows[-1]
    end = ev.Finished(
        elapsed=last.elapsed,
        status=status,
        message=message,
        lower_bound=last.lower_bound,
        upper_bound=last.upper_bound,
        gap=last.gap,
        iterations=last.iteration + 1,
        subproblem_solves=sum(row.solved for row in rows),
        seconds=ev.Seconds(total=last.elapsed, **phase_seconds(rows)),
    )
    return [*events, end]


def stochastic(scenarios=2000, name="plant"):
    """A maximised general problem whose objective is below zero, with no dates and no groups."""
    blocks = tuple(ev.BlockLabel(f"{name} {n}", f"s{n}", "") for n in range(scenarios))
    names = tuple(f"{name}[{n}]" for n in range(300))
    settings = replace(SETTINGS, method="multi-cut")
    events = [started(blocks, case=name, first_stage=names, maximise=True, settings=settings)]
    best = ev.Plan(
        costs={"first stage": 50.0, "second stage": -150.0},
        variables={variable: float(n % 3 * (9 - n)) for n, variable in enumerate(names)},
    )
    events.append(ev.Notice(elapsed=2.0, text=f"Read {name}"))
    for number, (lower, upper) in enumerate([(None, None), (-9e4, 0.0), (-130.0, -80.0)]):
        gap = None if lower is None else (upper - lower) / abs(lower)
        bounds = {"lower_bound": lower, "upper_bound": upper, "gap": gap, "solved": scenarios}
        events += [solved(number, range(scenarios))]
        events += [
            ev.Incumbent(elapsed=4.0, iteration=number, objective=-100, relaxed=False, plan=best)
        ]
        events += [iteration(number, method="multi-cut", groups=0, **bounds)]
    return events


class Recording:
    """A run handle that has these events to give, and no solver behind it."""

    folder, host, refusal, may_steer = Path("sample-run"), "login1", None, True

    def __init__(self, events):
        self.unread = list(events)
        self.history = History(SETTINGS, events)
        self.state = "finished" if self.history.finished else "alive"
        self.manifest = Manifest(
            created=datetime(2049, 1, 1, tzinfo=UTC),
            case=CaseReference(name="sample", format="folder"),
            options=CaseOptions(),
            settings=SETTINGS,
        )

    def poll(self):
        events, self.unread = self.unread, []
        return events


def recorded(events):
    return Session(Recording(events))
