"""The sections of one run's report."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from cebd import events as ev
from cebd.colours import colour
from cebd.operation import Year, busy
from cebd.options import CASE_FLAGS
from cebd.problem import Floats
from cebd.report import plan_figures, solver_figures, what_if
from cebd.report.drawing import picture, scale_of
from cebd.report.records import Record, Work
from cebd.report.sections import Command, Part, Section, Table, figure, percent
from cebd.runs.operating import Period
from cebd.runs.request import as_text, departures, settings_given
from cebd.settings import SOLVER_FLAGS, as_asked
from cebd.wording import some

# Longer lists belong in the run's result tables.
_MOST_ROWS = 60


def sections(record: Record, work: Work | str) -> list[Section]:
    """`work` is the plan at work, or else why that is not shown."""
    made = {
        "Certificate": _certificate(record),
        "What changed": what_if.difference(record),
        "Plan": _plan(record),
        "Ranges": what_if.ranges(record),
        "Operation": [work] if isinstance(work, str) else _operation(record, work),
        "Clusters": _clusters(record),
        "Convergence and timings": _convergence(record),
        "Settings": _settings(record),
    }
    return [Section(title, parts) for title, each in made.items() if (parts := list(each))]


def _certificate(record: Record) -> Iterator[Part]:
    run, end, started = record.run, record.run.standing, record.last(ev.Started)
    rows = [("Status", run.status.replace("_", " ") + f": {end.message}" * bool(end.message))]
    rows += [("Lower bound", figure(end.lower_bound)), ("Upper bound", figure(end.upper_bound))]
    rows.append(("Gap", f"{percent(end.gap)}, with a tolerance of {percent(run.settings.tol)}"))
    if end.relaxed_objective is not None:
        rows.append(("Best fractional solution", f"{figure(end.relaxed_objective)}, not a plan"))
    if violation := end.violation:
        text = f"{violation.amount:.1e}, in {violation.row}" if violation.amount else "none"
        rows.append(("Largest violation of a row", text))
    for miss in end.misses:
        text = f"{miss.limit}, by {figure(miss.amount)} {miss.unit}, for {figure(miss.cost)}"
        rows.append(("Pays to miss", text))
    if started:
        size = f"{started.rows:,} rows, {started.columns:,} columns, {started.integers:,} integer"
        rows.append(("Problem", f"{len(started.blocks):,} subproblems, {size}"))
    work = f"{end.iterations:,} iterations, {end.subproblem_solves:,} subproblem solves"
    yield Table((), [*rows, ("Work", f"{work}, {end.seconds.total:,.1f} s")], text=(0, 1))
    if end.gap is not None:
        checked = run.manifest.versions.get("cebd") != "0.1.0" or end.violation is not None
        yield (
            "The optimum lies between the bounds. Unless the status says otherwise, both were "
            "checked against the model's own numbers."
            if checked
            else "The release that made this run did not check its bounds. A resume checks them."
        )


def _plan(record: Record) -> Iterator[Part]:
    if not (best := record.last(ev.Incumbent)):
        return
    plan = best.plan
    if best.relaxed:
        yield "This is the best fractional solution. The run has not yet found a plan."
    if plan.capacity:
        yield _capacity_table(plan)
        paint = partial(plan_figures.capacity, rows=plan.capacity)
        yield picture("capacity", "Capacity by zone.", 3.6, paint)
    else:
        values = sorted(plan.variables.items(), key=lambda pair: -abs(pair[1]))
        rows = [(name, figure(round(value, 9))) for name, value in values[:_MOST_ROWS]]
        yield Table(("variable", "value"), rows)
        if len(values) > _MOST_ROWS:
            yield f"These are the largest of {len(values):,} variables."
    total = sum(plan.costs.values())
    rows = [(kind, figure(cost)) for kind, cost in (*plan.costs.items(), ("total", total))]
    facts = (("CO2 emitted, t", plan.emissions_t), ("unserved energy, MWh", plan.unserved_mwh))
    rows += [(name, figure(value, 0)) for name, value in facts if value is not None]
    yield Table(("costs", "a year" * (plan.emissions_t is not None)), rows)
    found = [event for event in record.events if isinstance(event, ev.Incumbent | ev.Sketch)]
    if plan.capacity and len({event.iteration for event in found}) > 1:
        found.sort(key=lambda event: event.iteration)
        paint = partial(plan_figures.course, found=found, last=record.run.standing.iterations - 1)
        caption = "Capacity in the best solution or estimate of each iteration."
        yield picture("capacity-by-iteration", caption, 3.2, paint)


def _capacity_table(plan: ev.Plan) -> Table:
    sums: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(4))
    for row in plan.capacity:
        total = row.existing + row.built - row.retired
        sums[row.technology, row.unit] += row.existing, row.built, row.retired, total
    keys = sorted((k for k in sums if sums[k].max() > 1e-6), key=lambda k: (k[1], -sums[k][3]))
    rows = [(*key, *(figure(value, 1) for value in sums[key])) for key in keys]
    heads = ("technology", "unit", "existing", "built", "retired", "total")
    return Table(heads, rows, (0, 1), [colour(name) for name, _ in keys])


def _operation(record: Record, work: Work) -> Iterator[Part]:
    year = work.year
    if year.generation:
        yield _generation_table(year)
    for number, (reason, period) in enumerate(work.periods, 1):
        yield from _period(record, reason, period, number)
    if year.durations:
        caption = (
            "The price-duration curve, of the zones' prices weighted by demand. Their mean is "
            f"{figure(year.mean_price, 2)}. They are short-run prices, which hold at the plan's "
            "capacities and need not repay them."
        )
        yield picture("price-duration", caption, 2.8, partial(plan_figures.durations, year=year))
    if year.seasonal:
        caption = "Seasonal storage at the end of each period, in the first weather year."
        yield picture("seasonal-storage", caption, 2.8, partial(plan_figures.seasonal, year=year))


def _generation_table(year: Year) -> Table:
    scale, unit = scale_of(year.generation[0].output, "MWh")
    rows = [
        (
            row.technology,
            *(figure(energy / scale, 2) for energy in (row.output, row.consumed, row.curtailed)),
            *map(percent, (row.curtailed_share, row.capacity_factor)),
        )
        for row in year.generation
    ]
    heads = (f"{unit} a year", "output", "taken", "curtailed", "of available", "capacity factor")
    return Table(heads, rows, colours=[colour(row.technology) for row in year.generation])


def _period(record: Record, reason: str, period: Period, number: int) -> Iterator[Part]:
    label, years = record.blocks[period.block], {block.scenario for block in record.blocks}
    when = label.span + f" of {label.scenario}" * (len(years) > 1) if label.span else label.name
    if not (hours := period.hours):
        yield f"{reason} is {when}. These are its largest values."
        rows = [(name, figure(value)) for name, value in period.values[:_MOST_ROWS]]
        yield Table(("variable", "value"), rows)
        return
    views = [(f"dispatch-{number}", "all zones", hours.total())]
    if number == 1 and len(hours.zones) > 1:
        name, zone = max(hours.zones.items(), key=lambda pair: pair[1].demand.sum())
        views.append(("dispatch-zone", f"{name}, which has the most demand", zone))
    for file, place, zone in views:
        height = 4.4 + 1.1 * (bool(busy(zone.levels)) + bool(busy(zone.lines)))
        paint = partial(plan_figures.dispatch, hours=hours, zone=zone)
        yield picture(file, f"{reason}, {when}: {place}.", height, paint)


def _clusters(record: Record) -> Iterator[Part]:
    grouping, told = record.last(ev.Grouped), record.last(ev.Explained)
    if not grouping or len(grouping.labels) != len(record.blocks):
        return
    sizes = Counter(grouping.labels)
    if set(sizes) != set(range(len(sizes))):
        return
    told = told if told and told.iteration >= grouping.iteration else None
    costs = told.costs if told and len(told.costs) == len(sizes) else ()
    order = sorted(sizes, key=lambda group: -abs(costs[group]) if costs else -sizes[group])
    remarks = dict(enumerate(told.remarks if told else ()))
    inputs = dict(enumerate(grouping.descriptions))
    rows = [
        (
            str(group),
            "; ".join(filter(None, [", ".join(inputs.get(group, ())), remarks.get(group)])),
            f"{sizes[group]:,}",
            "~" * bool(told and told.estimated) + figure(costs[group], 0) if costs else "–",
        )
        for group in order[:_MOST_ROWS]
    ]
    paint = partial(solver_figures.calendar, grouping=grouping, blocks=record.blocks, order=order)
    caption = f"The groups of iteration {grouping.iteration}, the dearest first. "
    caption += "A ring marks each representative."
    yield picture("clusters", caption, 1.4 + 0.13 * min(len(order), 32), paint)
    yield Table(("group", "what it is like", "size", "operating cost"), rows, (0, 1))


def _convergence(record: Record) -> Iterator[Part]:
    if not (rows := record.all(ev.Iteration)):
        return
    paint = partial(solver_figures.convergence, rows=rows, tolerance=record.run.settings.tol)
    caption = "The bounds and their gap."
    if (started := record.last(ev.Started)) and started.integers:
        caption += " Until there is an integer plan, they are those of the linear relaxation."
    yield picture("convergence", caption, 3.2, paint)
    caption = f"The time of each iteration. Workers: {rows[-1].workers}."
    yield picture("timings", caption, 2.6, partial(solver_figures.timings, rows=rows))
    if decisions := record.all(ev.Decision):
        listed = [(str(d.iteration), d.choice, d.reason) for d in decisions[:_MOST_ROWS]]
        yield Table(("iteration", "the solver chose", "because"), listed, (1, 2))


def _settings(record: Record) -> Iterator[Part]:
    manifest = record.run.manifest
    given = departures(manifest.options, CASE_FLAGS) | manifest.options.overrides
    settings = {"method": record.run.settings.method} | settings_given(record.run.settings)
    flags = CASE_FLAGS | SOLVER_FLAGS
    rows = [
        (flags[n].label if n in flags else n, as_text(v)) for n, v in (given | settings).items()
    ]
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    rows += [("Started", f"{record.run.created:%Y-%m-%d %H:%M %Z}"), ("Versions", versions)]
    yield Table((), rows, (0, 1))
    if not (command := record.command):
        yield "The case was passed by a Python program, so no command reproduces the run."
        return
    yield "This command reproduces the run. Settings that are not named have their defaults."
    yield Command(command)
    steps = [event for event in record.events if isinstance(event, ev.Started | ev.Changed)]
    for before, after in pairwise(steps):
        old, new = as_asked(before.settings), as_asked(after.settings)
        changed = [
            f"{flags[n].option} {as_text(v) or 'unset'}" for n, v in new.items() if v != old[n]
        ]
        if changed:
            yield f"From iteration {after.iteration} it went on with {some(changed, len(changed))}."
