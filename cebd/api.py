"""The functions of the Python API. `cebd.__all__` says which names are public."""

from pathlib import Path
from typing import Any

from cebd import formats
from cebd.errors import InputError
from cebd.export_mps import check_destination, write_mps
from cebd.options import CaseOptions
from cebd.pool.placement import Placement
from cebd.problem import Problem
from cebd.problem_check import check_problem
from cebd.runs import launch
from cebd.runs.host import HostedRun
from cebd.runs.request import RunRequest
from cebd.runs.result import Result, result_of
from cebd.settings import Settings
from cebd.study import Report, Study


def load(case: str | Path, options: CaseOptions | None = None) -> Study:
    """Read a case, given by its bundled name or its path, and build its problem."""
    return formats.load(case, options)


def solve(
    case: str | Path | Study | Problem,
    settings: Settings | None = None,
    *,
    options: CaseOptions | None = None,
    placement: Placement | None = None,
    out: str | Path | None = None,
    hourly: bool = False,
    start_from: str | Path | Result | None = None,
) -> Result:
    """Solve a case and write its run folder.

    `start_from` is an earlier run, whose plan gives the start and whose cuts are kept if they hold.

    Bad input raises `InputError`; any other ending is a `Result`. Ctrl-C saves the run and raises
    `KeyboardInterrupt`.
    """
    _check_types(settings=(settings, Settings), placement=(placement, Placement))
    source = _source(case, options)
    study = source if isinstance(source, Study) else None
    request = RunRequest(
        "" if study else str(source),
        options or CaseOptions(),
        settings or Settings(),
        placement or Placement(),
        out,
        hourly,
        _folder_of(start_from),
    )
    # The run must fit the study that `load` gives for the same case.
    return _finish(launch.start(request, study, chooses_hours=False))


def resume(
    run: str | Path,
    *,
    case: str | Path | Study | Problem | None = None,
    placement: Placement | None = None,
    hourly: bool = False,
    **changes: Any,
) -> Result:
    """Go on from a run's last whole iteration. Other keywords change fields of its `Settings`.

    `case` is needed where the run's case is a Python file or an object, or has moved.
    """
    _check_types(placement=(placement, Placement))
    source = None if case is None else _source(case, None)
    return _finish(launch.resume(run, changes, case=source, placement=placement, hourly=hourly))


def export(
    case: str | Path | Study | Problem, file: str | Path, options: CaseOptions | None = None
) -> None:
    """Write the whole model as an MPS file, in the case's own units, constant included."""
    source, path = _source(case, options), check_destination(file)
    write_mps(source if isinstance(source, Study) else load(source, options), path)


def _source(case: str | Path | Study | Problem, options: CaseOptions | None) -> str | Path | Study:
    _check_types(options=(options, CaseOptions))
    if isinstance(case, str | Path):
        return case
    if not isinstance(case, Study | Problem):
        raise InputError(
            f"a case is a name, a path, a Study or a Problem, not {type(case).__name__}"
        )
    if options not in (None, CaseOptions()):
        raise InputError("options apply when a case is built: give them to load")
    if isinstance(case, Problem):
        check_problem(case)
        return Study(name="problem", problem=case, report=Report(case))
    return case


def _folder_of(run: object) -> str | Path | None:
    if isinstance(run, Result):
        return run.run_dir
    if run is None or isinstance(run, str | Path):
        return run
    raise InputError(
        f"start_from must be a run's folder or a cebd.Result, not {type(run).__name__}"
    )


def _check_types(**arguments: tuple[object, type]) -> None:
    for name, (value, kind) in arguments.items():
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{name} must be a cebd.{kind.__name__}, not {type(value).__name__}")


def _finish(run: HostedRun) -> Result:
    try:
        while not run.wait(0.5):
            run.poll()
    except BaseException:
        run.interrupt("the calling program")
        run.wait()
        raise
    if run.refused:
        raise run.refused
    return result_of(run)
