"""Result tables for a run that has ended, or whose host died before it could write them."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from cebd import formats
from cebd.benders.solver import restore
from cebd.errors import InputError
from cebd.problem import Solution
from cebd.runs.checkpoint_log import read_checkpoints
from cebd.runs.event_log import EventTail
from cebd.runs.history import History
from cebd.runs.identity import explained, identified
from cebd.runs.lock import Lock
from cebd.runs.manifest import find_case, find_run, read_manifest
from cebd.runs.results import read_solution, write_results
from cebd.runs.writer import Writer


def write_results_later(
    run: str | Path, case: str | None, *, hourly: bool, progress: Callable[[int, int], None]
) -> tuple[list[Path], Solution]:
    folder = find_run(run)
    manifest = read_manifest(folder)
    source = case or find_case(folder, manifest.case)
    with closing(Writer(Lock(folder))) as writer:
        writer.watch(lambda _: None)
        history = History(manifest.settings, EventTail(folder).read())
        try:
            study = formats.load(source, manifest.options)
        except InputError as error:
            raise explained(folder, manifest, error) from None
        identified(folder, manifest, study)
        solution = read_solution(folder, study.problem, history.whole)
        solution = solution or restore(study, read_checkpoints(folder, history.saved)).reportable
        if solution is None:
            raise InputError(f"{folder} has no solution to report")

        def wanted(done: int) -> bool:
            progress(done, len(study.problem.blocks))
            return True

        paths = write_results(folder, study, solution, history, hourly=hourly, wanted=wanted)
        return paths, solution
