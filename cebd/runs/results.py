"""The result tables of a run, and the solution that they come from."""

import csv
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from cebd import formats
from cebd.benders.lagrangian.budgets import find_budgets
from cebd.benders.solver import restore
from cebd.errors import InputError
from cebd.events import Seconds
from cebd.problem import Floats, Problem, Solution
from cebd.runs.checkpoint_log import read_checkpoints
from cebd.runs.event_log import EventTail
from cebd.runs.history import History
from cebd.runs.identity import rebuilt
from cebd.runs.lock import Lock
from cebd.runs.manifest import find_case, find_run, read_manifest
from cebd.runs.pricing import Pricing, described, kind_of
from cebd.runs.result import HISTORY_KEYS, iteration_rows
from cebd.runs.writer import Writer
from cebd.scaling import scale
from cebd.storage.files import file_name, read_json, replacing, subfolder, write_json, writing
from cebd.study import Study, Table
from cebd.subproblem.details import block_details
from cebd.tables.table import escape

RESULTS = "results"
SOLUTION = "solution.json"
_PRICES = "prices"
"""The name of the detailed table that a report makes from duals, if it has one."""

_ITERATION_FIELDS = (*HISTORY_KEYS, "groups", "workers")
_PHASES = tuple(phase for phase in Seconds.__struct_fields__ if phase != "build")


class _Saved(Struct, frozen=True, kw_only=True):
    iterations: int
    """How many were whole when it was written."""
    objective: float
    relaxed: bool
    point: list[float]
    block_costs: list[float]
    measures: list[list[float]]
    tables: list[str]
    """The files made from it, which go when it does."""
    prices: tuple[float, ...] = ()


def write_results(
    folder: Path,
    study: Study,
    solution: Solution | None,
    history: History,
    *,
    hourly: bool = False,
    wanted: Callable[[int], bool] = lambda _: True,
    prices: str | None = None,
    note: Callable[[str], None] = lambda _: None,
) -> list[Path]:
    """Write the tables and return their paths.

    The hourly ones solve each block again, asking `wanted(blocks done)` whether to go on. `prices`
    is the kind that they should hold, and `note` is told which they do.
    """
    results = subfolder(folder, RESULTS)
    log = {"iterations": _iterations(history), "clusters": _clusters(history)}
    written = write_tables(results, iter([log]))
    kept = _remove_outdated(folder, solution)
    if solution is None:
        return written
    names = _write_solution_tables(results, iter([study.report.tables(solution)]), solution)
    _save(folder, solution, history.whole, kept | names)
    if hourly:
        with suppress(_GivenUp):
            parts = _hourly(study, solution, _pricing(folder, history, prices), wanted, note)
            names |= _write_solution_tables(results, parts, solution)
            _save(folder, solution, history.whole, kept | names)
    return written + [results / name for name in sorted(names)]


def read_solution(folder: Path, problem: Problem, iterations: int) -> Solution | None:
    """The solution with which an execution ended, unless the run has got further since."""
    if not (saved := _current(folder, iterations)):
        return None
    count = len(problem.blocks)
    sizes = len(saved.point), len(saved.block_costs), len(saved.measures)
    if sizes != (len(problem.first.cost), count, count):
        raise InputError(f"{folder / SOLUTION} does not fit this case")
    measures = [np.array(values) for values in saved.measures]
    point, costs = np.array(saved.point), np.array(saved.block_costs)
    return Solution(point, costs, measures, saved.objective, saved.relaxed, saved.prices)


def saved_point(folder: Path, width: int, iterations: int) -> Floats | None:
    """The same solution's point, for a reader that does not have the problem."""
    saved = _current(folder, iterations)
    return np.array(saved.point) if saved and len(saved.point) == width else None


def _current(folder: Path, iterations: int) -> _Saved | None:
    saved = read_json(folder / SOLUTION, _Saved) if (folder / SOLUTION).exists() else None
    return saved if saved and saved.iterations == iterations else None


def write_tables(folder: Path, parts: Iterator[Mapping[str, Table]]) -> list[Path]:
    """Write tables that arrive in parts, as CSV files in which a spreadsheet finds no formula."""
    writers: dict[Path, Any] = {}
    with ExitStack() as files, writing(folder):
        for name, table in chain.from_iterable(part.items() for part in parts):
            path = folder / f"{file_name(name)}.csv"
            if path not in writers:
                draft = files.enter_context(replacing(path, sync=False))
                stream = draft.open("w", encoding="utf-8", errors="replace", newline="")
                writers[path] = csv.writer(files.enter_context(stream))
                writers[path].writerow(map(escape, table.columns))
            writers[path].writerows(map(escape, row) for row in table.rows)
    return list(writers)


def _write_solution_tables(
    results: Path, parts: Iterator[Mapping[str, Table]], solution: Solution
) -> set[str]:
    if solution.relaxed:
        parts = ({n: _marked(t, "relaxed", "true") for n, t in part.items()} for part in parts)
    return {path.name for path in write_tables(results, parts)}


def _marked(table: Table, column: str, text: str) -> Table:
    return Table((*table.columns, column), ((*row, text) for row in table.rows))


def _pricing(folder: Path, history: History, kind: str | None) -> Pricing:
    return Pricing(folder, iteration_rows(history), kind, history.settings.workers)


class _GivenUp(Exception):
    pass


def _hourly(
    study: Study,
    solution: Solution,
    pricing: Pricing,
    wanted: Callable[[int], bool],
    note: Callable[[str], None],
) -> Iterator[dict[str, Table]]:
    def progress(done: int) -> None:
        if not wanted(done):
            raise _GivenUp

    problem, point, budget_prices, prices = study.problem, solution.point, None, None
    if solution.prices:
        budget_prices = find_budgets(problem).column_prices(np.array(solution.prices))
    details = block_details(scale(problem), point, budget_prices)
    for index, block in enumerate(problem.blocks):
        progress(index)
        values, duals = next(details)
        if index == 0 and _PRICES in study.report.hourly(index, point, values, duals):
            prices = pricing.long_run(study, solution, progress)
            note(described(prices, problem))
        elif index == 0 and pricing.kind:
            note("the tables of this kind of case hold no prices")
        # The whole model has no prices for a block that counts for nothing in it.
        own = prices if block.weight else None
        duals = own.blocks[index] / block.weight if own else duals
        tables = study.report.hourly(index, point, values, duals)
        if _PRICES in tables:
            tables[_PRICES] = _marked(tables[_PRICES], "kind", kind_of(own, problem))
        yield tables


def _save(folder: Path, solution: Solution, iterations: int, tables: set[str]) -> None:
    saved = _Saved(
        iterations=iterations,
        objective=float(solution.objective),
        relaxed=bool(solution.relaxed),
        point=solution.point.tolist(),
        block_costs=solution.block_costs.tolist(),
        measures=[values.tolist() for values in solution.measures],
        tables=sorted(tables),
        prices=solution.prices,
    )
    write_json(folder / SOLUTION, saved, indent=None)


def _remove_outdated(folder: Path, solution: Solution | None) -> set[str]:
    """Remove the tables of an earlier solution. Returns those that still hold."""
    try:
        saved = read_json(folder / SOLUTION, _Saved)
    except InputError:
        return set()
    names = {name for name in saved.tables if name == f"{file_name(Path(name).stem)}.csv"}
    if solution is not None and solution.point.tolist() == saved.point:
        return names
    for path in (*(folder / RESULTS / name for name in names), folder / SOLUTION):
        with writing(path):
            path.unlink(missing_ok=True)
    return set()


def _iterations(history: History) -> Table:
    columns = (*_ITERATION_FIELDS, "elapsed", *(f"seconds_{phase}" for phase in _PHASES))
    rows = (
        (
            *(getattr(iteration, name) for name in _ITERATION_FIELDS),
            round(iteration.elapsed, 6),
            *(round(getattr(iteration.seconds, phase), 6) for phase in _PHASES),
        )
        for iteration in history.iterations
    )
    return Table(columns, rows)


def _clusters(history: History) -> Table:
    blocks = history.started.blocks if history.started else ()
    rows = (
        (grouped.iteration, b.name, b.scenario, b.span, group, str(index in chosen).lower())
        for grouped in history.groupings
        for chosen in [set(grouped.representatives)]
        for index, (b, group) in enumerate(zip(blocks, grouped.labels, strict=False))
    )
    return Table(("iteration", "subproblem", "scenario", "span", "group", "representative"), rows)


def write_results_later(
    run: str | Path,
    case: str | None,
    *,
    hourly: bool,
    progress: Callable[[int, int], None],
    network: str | None = None,
    prices: str | None = None,
    note: Callable[[str], None] = lambda _: None,
) -> tuple[list[Path], Solution]:
    """Write the tables of a run that has ended, or whose host died before it could.

    `network` is a file for the solved PyPSA network.
    """
    from cebd.runs.write_back import network_destination, require_network, write_network

    folder = find_run(run)
    manifest = read_manifest(folder)
    if network is not None:
        require_network(folder, manifest.case.format, case)
    source = case or find_case(folder, manifest.case)
    target = None if network is None else network_destination(network, formats.locate(source)[0])
    with closing(Writer(Lock(folder))) as writer:
        writer.watch(lambda _: None)
        history = History(manifest.settings, EventTail(folder).read())
        study = rebuilt(folder, manifest, partial(formats.load, source))
        solution = read_solution(folder, study.problem, history.whole)
        solution = (
            solution or restore(study, read_checkpoints(folder, history.saved)).bounds.reportable
        )
        if solution is None:
            raise InputError(f"{folder} has no solution to report")

        def wanted(done: int) -> bool:
            progress(done, len(study.problem.blocks))
            return True

        if target and solution.relaxed:
            raise InputError(f"{folder} has only a fractional solution: resume it for a plan")
        paths = write_results(
            folder, study, solution, history, hourly=hourly, wanted=wanted, prices=prices, note=note
        )
        if target:
            pricing = _pricing(folder, history, prices)
            found = write_network(target, study, solution, pricing, wanted)
            note(described(found, study.problem))
            paths.append(target)
        return paths, solution
