"""Find a run's capacity ranges. The run itself is only read, so it may go on meanwhile."""

import sys
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from cebd import formats
from cebd.benders.extensive_form import Verdict
from cebd.benders.ranger import Ranger
from cebd.control import Control, Interrupted
from cebd.edits import Edit
from cebd.errors import InputError
from cebd.pool.keeping import KeepingPool
from cebd.pool.opening import open_pool
from cebd.pool.placement import Placement
from cebd.runs.checkpoint_log import read_checkpoints
from cebd.runs.event_log import EventTail
from cebd.runs.history import History
from cebd.runs.identity import rebuilt
from cebd.runs.lock import Lock
from cebd.runs.manifest import find_case, read_manifest
from cebd.runs.results import read_solution
from cebd.runs.saved_ranges import RANGES, Ranges, read_ranges, write_ranges
from cebd.runs.writer import Writer
from cebd.storage.files import may_write, reading, subfolder
from cebd.study import Study, Technology


def find_ranges(
    folder: Path,
    slack: float,
    control: Control,
    *,
    case: str | None,
    only: Sequence[str],
    placement: Placement,
    tell: Callable[[Ranges], None],
) -> Ranges:
    """Go on from what was saved, until the ranges are closed or `control` ends the search."""
    manifest = read_manifest(folder)
    history = History(manifest.settings, EventTail(folder).read())
    if history.finished and history.finished.status in ("infeasible", "unbounded"):
        raise InputError(f"{folder} has no ranges, as it is {history.finished.status}")
    if not may_write(folder):
        raise InputError(f"you cannot write {folder}: work on a copy of it")
    source = formats.locate(case)[0] if case else find_case(folder, manifest.case)
    own = subfolder(folder, RANGES)
    with closing(Writer(Lock(own))) as writer, closing(open_pool(placement, control)) as pool:
        writer.watch(lambda order: control.stop() if order.action == "stop" else None)
        study = rebuilt(folder, manifest, partial(formats.load, source))
        ranger = Ranger(study, _chosen(study, only), slack, control, writer.save)
        findings = read_checkpoints(own, writer.open_checkpoints(sys.maxsize))
        ending = read_solution(folder, study.problem, history.whole)
        with reading(own):
            ranger.recall(read_checkpoints(folder, history.saved), ending, findings)

        def standing(*, closed: bool = False) -> Ranges:
            ranges = Ranges(
                status="closed" if closed else "open",
                slack=slack,
                objective=ranger.objective,
                integers_relaxed=bool(study.problem.first.integer.any()),
                ranges=tuple(ranger.ranges()),
                closed_ends=tuple(ranger.closed),
            )
            if ranges.ranges:
                writer.check()
                write_ranges(folder, ranges)
            return ranges

        try:
            pool.resize(control.settings.workers)
            ranger.run(KeepingPool(pool), _closed_ends(folder, slack), lambda: tell(standing()))
        except Interrupted:
            return standing()
        except Verdict as verdict:
            raise InputError(f"{folder} has no ranges: {verdict}") from None
        return standing(closed=True)


def _closed_ends(folder: Path, slack: float) -> tuple[str, ...]:
    with suppress(InputError):
        if (saved := read_ranges(folder)) and saved.slack == slack:
            return saved.closed_ends
    return ()


def _chosen(study: Study, only: Sequence[str]) -> list[Technology]:
    known = {technology.name: technology for technology in study.report.technologies()}
    if not known:
        raise InputError(f"{study.name} has no capacity to decide")
    zones: dict[str, set[str]] = {name: set() for name in known}
    names = (Edit("--only", name, 0).place(zones, "technology")[0] for name in only)
    return [known[name] for name in dict.fromkeys(names)] or list(known.values())
