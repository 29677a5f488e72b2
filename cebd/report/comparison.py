"""The sections that compare several runs, with the figures of the paper."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from cebd import events as ev
from cebd.colours import colour
from cebd.plans import sizes
from cebd.report import solver_figures, what_if
from cebd.report.drawing import picture
from cebd.report.records import Record
from cebd.report.sections import Command, Part, Section, Table, figure, percent
from cebd.runs.comparison import Row, compare
from cebd.runs.request import as_text

_MOST_VARIABLES = 60


def sections(records: Sequence[Record]) -> list[Section]:
    rows = compare([record.run for record in records])
    runs = list(zip(_names(rows), rows, strict=True))
    made = {
        "Certificates": [_standings(runs)],
        "Results": what_if.trend(records),
        "Convergence and timings": _figures(runs, records),
        "Plans": _plans([name for name, _ in runs], records),
        "Commands": [Command(command) for record in records if (command := record.command)],
    }
    return [Section(title, parts) for title, each in made.items() if (parts := list(each))]


def _names(rows: Sequence[Row]) -> list[str]:
    several = len({row.run.case for row in rows}) > 1
    names = [f"{row.run.case} " * several + row.label for row in rows]
    counts = Counter(names)
    pairs = zip(names, rows, strict=True)
    return [name if counts[name] == 1 else f"{row.run.folder.name}: {name}" for name, row in pairs]


def _standings(runs: Sequence[tuple[str, Row]]) -> Table:
    lines = []
    for name, row in runs:
        end = row.run.standing
        status = row.run.status.replace("_", " ") + f": {end.message}" * bool(end.message)
        bounds = figure(end.lower_bound), figure(end.upper_bound), percent(end.gap)
        work = f"{end.iterations:,}", f"{end.subproblem_solves:,}", figure(end.seconds.total, 1)
        lines.append((name, status, *bounds, *work, figure(row.speed_up, 2)))
    heads = ("run", "status", "lower bound", "upper bound", "gap", "iterations", "solves")
    return Table((*heads, "seconds", "speed-up"), lines, (0, 1))


def _figures(runs: Sequence[tuple[str, Row]], records: Sequence[Record]) -> Iterator[Part]:
    caption = "Time by phase, with the speed-up over multi-cut, and iterations."
    paint = partial(solver_figures.times, runs=runs)
    yield picture("times", caption, max(1.2 + 0.3 * len(runs), 2.2), paint)
    histories = [(name, r.all(ev.Iteration)) for (name, _), r in zip(runs, records, strict=True)]
    tolerance = min(record.run.settings.tol for record in records)
    paint = partial(solver_figures.gaps, runs=histories, tolerance=tolerance)
    yield picture("gaps", "The gap against time and against iterations.", 3.6, paint)
    series: dict[str, list[tuple[int, Row]]] = defaultdict(list)
    solved = [(name, row) for name, row in runs if row.run.status == "optimal"]
    for name, row in solved:
        if isinstance(groups := row.varied.get("groups"), int):
            series[name.replace(f" groups={as_text(groups)}", "")].append((groups, row))
    if any(len(points) > 1 for points in series.values()):
        ordered = {name: sorted(points, key=lambda p: p[0]) for name, points in series.items()}
        others = [(name, row) for name, row in solved if row.varied.get("groups") is None]
        paint = partial(solver_figures.by_groups, series=ordered, others=others)
        yield picture("groups", "The optimal runs by their number of groups.", 3.4, paint)


def _plans(names: Sequence[str], records: Sequence[Record]) -> Iterator[Part]:
    found = zip(names, (record.last(ev.Incumbent) for record in records), strict=True)
    plans = {name + ", fractional" * best.relaxed: best.plan for name, best in found if best}
    held = [sizes(plan) for plan in plans.values()]
    largest = {key: max(abs(each.get(key, 0.0)) for each in held) for one in held for key in one}
    keys = sorted((k for k in largest if largest[k] > 1e-6), key=lambda k: (k[1], -largest[k]))
    keys = keys[:_MOST_VARIABLES]
    rows = [
        (
            name,
            unit,
            *(figure(round(each.get((name, unit), 0.0), 9), 1 if unit else None) for each in held),
        )
        for name, unit in keys
    ]
    emissions = [plan.emissions_t for plan in plans.values()]
    rows.append(("cost", "", *(figure(sum(plan.costs.values())) for plan in plans.values())))
    rows += [("CO2", "t", *(figure(t, 0) for t in emissions))] * any(emissions)
    if plans:
        yield Table(("", "unit", *plans), rows, (0, 1), [colour(n) for n, unit in keys if unit])
