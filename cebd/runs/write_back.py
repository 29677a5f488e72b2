"""Put a run's solution into the Pyomo model or the PyPSA network that it came from."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from cebd import formats
from cebd.decompose import report
from cebd.errors import InputError
from cebd.formats.pypsa import BUSES, ENDING
from cebd.formats.pypsa.solved import SolvedNetwork
from cebd.prices.recovery import Prices
from cebd.problem import Solution
from cebd.runs.manifest import IN_MEMORY
from cebd.runs.pricing import Pricing, kind_of
from cebd.runs.result import LONG_RUN, Result
from cebd.scaling import scale
from cebd.storage.files import may_write
from cebd.study import Study
from cebd.subproblem.details import block_details


def write_back(study: Study, result: Result, *, prices: str | None = None) -> None:
    """Put the best solution of a run into the Pyomo model or PyPSA network of its study.

    A Pyomo model gets the value of every variable. A network gets what `Network.optimize` would
    give it: capacities, dispatch, flows, storage levels, prices and the objective. `prices` is
    "long-run", the default within a gap of 10 %, or "short-run". `network.meta["cebd"]` says which.
    """
    if isinstance(result, Result):
        pricing = Pricing(result.run_dir, result.history, prices)
    else:
        pricing = Pricing(None, (), prices or LONG_RUN)
    report.write_back(study, result)
    if isinstance(study.report, SolvedNetwork):
        assert result.solution
        fill_network(study, result.solution, pricing, lambda _: None)


def fill_network(
    study: Study, solution: Solution, pricing: Pricing, progress: Callable[[int], object]
) -> Prices | None:
    """Returns the long-run prices, if those are what the network got."""
    network, problem = study.report, study.problem
    assert isinstance(network, SolvedNetwork)
    prices = pricing.long_run(study, solution, progress)
    # At a fixed first stage, its rows have no duals.
    values, duals = [], [np.full(len(problem.first.row_lower), np.nan)]
    for index, (own, short_run) in enumerate(block_details(scale(problem), solution.point)):
        values.append(own)
        duals.append(prices.blocks[index] if prices else problem.blocks[index].weight * short_run)
        progress(index + 1)
    if prices:
        duals[0] = prices.first
    network.write_back(solution)
    network.assign(solution, values, np.concatenate(duals), whole_model=prices is not None)
    about = {"prices": kind_of(prices, problem), "price_gap": prices and prices.gap}
    network.network.meta = {**network.network.meta, "cebd": about}
    return prices


def write_network(
    path: Path,
    study: Study,
    solution: Solution,
    pricing: Pricing,
    progress: Callable[[int], object],
) -> Prices | None:
    """`fill_network`, and then save it."""
    assert isinstance(study.report, SolvedNetwork)
    prices = fill_network(study, solution, pricing, progress)
    study.report.export(path)
    return prices


def require_network(folder: Path, saved_format: str, case: str | None) -> None:
    """Refuse a run that has no network to write, before its case is built."""
    if saved_format == IN_MEMORY and case is None:
        raise InputError(
            f"{folder} was started from Python, so it does not know its network: "
            "use cebd.write_back there, and then export_to_netcdf"
        )
    found = saved_format if case is None else formats.locate(case)[1]
    if found != "pypsa":
        raise InputError(
            f"--network needs a run of a PyPSA network, and {case or f'the case of {folder}'} "
            "is none: --hourly writes its details as tables"
        )


def network_destination(file: str | Path, case: Path) -> Path:
    """The path to write, or `InputError` now rather than after the work."""
    path = Path(file).expanduser()
    if path.suffix.lower() != ENDING:
        raise InputError(f"the file for --network must end in {ENDING}, not {str(file)!r}")
    try:
        if path.is_dir() or not may_write(path.parent) or not path.parent.is_dir():
            why = "it is a folder" if path.is_dir() else "its folder is missing or read-only"
            raise InputError(f"cannot write {path}: {why}")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if path.exists() and path.samefile(case):
        raise InputError(f"{path} is the run's own case: give --network another file")
    if path.parent.samefile(case) and not (case / BUSES).exists():
        raise InputError(
            f"{case} is the run's case, and may hold only its own network: "
            "give --network a file in another folder"
        )
    return path
