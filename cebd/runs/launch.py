"""Starting, resuming, forking and detaching runs.

All but `detach` return at once, with the case still to be built on the run's own thread. What can
be refused straight away raises `InputError`; anything later arrives as a `Finished` event. Only
the lock of a host that may have died on another node holds `resume` up.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import structs

from cebd import formats
from cebd.control import Control
from cebd.errors import CebdError, InputError
from cebd.events import Finished, Paused, Pending, Resumed
from cebd.pool.opening import check_placement
from cebd.pool.placement import PLACEMENT_FLAGS, Placement
from cebd.runs.event_log import EventTail, before
from cebd.runs.execution import execute
from cebd.runs.handle import AttachedRun, RunHandle
from cebd.runs.history import History
from cebd.runs.host import HostedRun, Job
from cebd.runs.lock import Lock, holder_of, wait_for_lapse
from cebd.runs.manifest import (
    IN_MEMORY,
    CaseReference,
    Manifest,
    NewFolder,
    find_case,
    find_run,
    read_manifest,
    refer_to,
    whereabouts,
)
from cebd.runs.request import RunRequest, as_words, departures
from cebd.settings import MONOLITHIC, SOLVER_FLAGS, Settings, as_asked
from cebd.storage.files import open_plain, writing

if TYPE_CHECKING:
    from cebd.study import Study

HOST_LOG = "host.log"
_NOT_INHERITED = (Paused, Resumed, Pending, Finished)


def start(
    request: RunRequest, study: "Study | None" = None, *, chooses_hours: bool = True
) -> HostedRun:
    """Start a run in a new folder. `study` is its case, if that is built already.

    A study that has no case on disk comes with an empty `request.case`.
    """
    check_placement(request.placement)
    case = study if study and not request.case else formats.locate(request.case)[0]
    name = case.stem if isinstance(case, Path) else case.name
    earlier = None if request.start_from is None else _start_of(request)
    made = NewFolder(request.out, f"{name}-{request.settings.method}")
    in_memory = CaseReference(name=name, format=IN_MEMORY)
    manifest = Manifest(
        created=datetime.now().astimezone(),
        case=refer_to(case, made.path) if isinstance(case, Path) else in_memory,
        options=request.options,
        settings=request.settings,
        hourly=request.hourly,
        started_from=earlier,
    )
    job = Job(
        case=study or case,
        manifest=manifest,
        settings=request.settings,
        placement=request.placement,
        made=made,
        chooses_hours=chooses_hours,
    )
    return _begin_new(job, made)


def resume(
    run: str | Path | RunHandle,
    changes: Mapping[str, Any] | None = None,
    *,
    case: "str | Path | Study | None" = None,
    placement: Placement | None = None,
    hourly: bool = False,
    wait: Callable[[Path], None] = wait_for_lapse,
) -> HostedRun:
    """Go on from the last whole iteration, with other settings if `changes` gives any.

    `case` and `placement` never come from the folder where that could run code or reach a
    cluster. A run that this process hosted brings its own.
    """
    folder, case, placement = _inherit(run, case, placement)
    manifest = read_manifest(folder)
    source, remark = _case_of(folder, manifest, case)
    wait(folder)
    manifest = read_manifest(folder)  # Its last host may have written it meanwhile.
    with _released_on_error(Lock(folder)) as lock:
        events = EventTail(folder).read()
        history = History(manifest.settings, events)
        job = Job(
            case=source,
            manifest=_pointing_at(manifest, source, folder, hourly=hourly or manifest.hourly),
            settings=_settings_to_go_on(history, changes or {}),
            placement=placement,
            earlier=before(history.saved, events),
        )
        return HostedRun(job, lock, remark).begin(execute)


def fork(
    run: str | Path | RunHandle,
    changes: Mapping[str, Any] | None = None,
    *,
    case: "str | Path | Study | None" = None,
    placement: Placement | None = None,
    out: str | Path | None = None,
    hourly: bool = False,
) -> HostedRun:
    """Go on from a run's last whole iteration in a new folder. The run itself is only read."""
    parent, case, placement = _inherit(run, case, placement)
    manifest = read_manifest(parent)
    source, remark = _case_of(parent, manifest, case)
    events = EventTail(parent).read()
    history = History(manifest.settings, events)
    settings = _settings_to_go_on(history, changes or {})
    made = NewFolder(out, f"{manifest.case.name}-{settings.method}")
    manifest = _pointing_at(
        manifest,
        source,
        made.path,
        created=datetime.now().astimezone(),
        settings=settings,
        forked_from=parent.name,
        hourly=hourly or manifest.hourly,
    )
    job = Job(
        case=source,
        manifest=manifest,
        settings=settings,
        placement=placement,
        earlier=before(history.saved, (e for e in events if not isinstance(e, _NOT_INHERITED))),
        made=made,
        parent=parent,
    )
    return _begin_new(job, made, remark)


def detach(run: HostedRun) -> AttachedRun:
    """Move a run to a background process that outlives this one and its terminal.

    Takes a second or two, so call it off the screen's thread. The iteration under way is done
    again. If the process cannot start, `CebdError` is raised and the run is left stopped.
    """
    if not isinstance(run.job.case, Path):
        raise InputError("a run whose case exists only in this process cannot be detached")
    wanted = run.control.change()
    if not run.wait(0):
        run.interrupt("a move to the background")
        run.wait()
    finished = run.history.finished
    if finished and finished.status != "stopped":
        return AttachedRun(run.folder)
    words = [
        *(str(run.folder), "--case", str(run.job.case)),
        *as_words(as_asked(wanted), SOLVER_FLAGS),
        *as_words(departures(run.job.placement, PLACEMENT_FLAGS), PLACEMENT_FLAGS),
    ]
    process = _spawn(["resume", *words], run.folder / HOST_LOG)
    while not holder_of(run.folder) and process.poll() is None:
        time.sleep(0.1)
    if process.poll() not in (None, 0, 3):  # 3: it has already come to a limit
        raise CebdError(f"the run could not go on in the background: see {run.folder / HOST_LOG}")
    threading.Thread(target=process.wait, name="cebd-reaper", daemon=True).start()
    return AttachedRun(run.folder)


def _start_of(request: RunRequest) -> str:
    if not str(request.start_from).strip():
        raise InputError("--from must name a run")
    if request.settings.method == MONOLITHIC:
        raise InputError("--from has no effect on monolithic, which uses no cuts and no start")
    folder = find_run(request.start_from or "")
    if request.out and folder in Path(request.out).expanduser().resolve().parents:
        raise InputError(f"--out lies inside {folder}, which --from leaves as it is")
    return str(folder)


def _case_of(
    folder: Path, manifest: Manifest, named: "str | Path | Study | None"
) -> "tuple[Path | Study, str]":
    """The case to go on with, and what the user should be told about where it is."""
    if named is None:
        found = find_case(folder, manifest.case)
        return found, whereabouts(folder, manifest.case, found)
    return formats.locate(named)[0] if isinstance(named, str | Path) else named, ""


def _inherit(
    run: str | Path | RunHandle, case: "str | Path | Study | None", placement: Placement | None
) -> "tuple[Path, str | Path | Study | None, Placement]":
    if placement:
        check_placement(placement)
    if isinstance(run, HostedRun):
        return run.folder, case or run.job.case, placement or run.job.placement
    folder = run.folder if isinstance(run, RunHandle) else find_run(run)
    return folder, case, placement or Placement()


def _pointing_at(manifest: Manifest, case: "Path | Study", folder: Path, **fields: Any) -> Manifest:
    reference = refer_to(case, folder) if isinstance(case, Path) else manifest.case
    return structs.replace(manifest, case=reference, **fields)


def _settings_to_go_on(history: History, changes: Mapping[str, Any]) -> Settings:
    """The run's last settings, less the limits it has reached and workers that do not fit here."""
    settings = history.settings
    if settings.max_iterations and history.whole >= settings.max_iterations:
        settings = replace(settings, max_iterations=None)
    if history.finished and history.finished.status == "time_limit":
        settings = replace(settings, time_limit=None)
    if settings.workers and settings.workers > max(os.cpu_count() or 1, 4):
        settings = replace(settings, workers=None)
    if history.saved and changes.get("method", settings.method) != settings.method:
        Control(settings).change(method=changes["method"])  # refuses monolithic
    return settings.changed(**changes)


def _begin_new(job: Job, made: NewFolder, remark: str = "") -> HostedRun:
    try:
        with _released_on_error(Lock(made.path)) as lock:
            made.claim(job.manifest)
            run = HostedRun(job, lock, remark)
            run.writer.record(*job.earlier)
            return run.begin(execute)
    except InputError:
        raise  # the folder is another process's
    except CebdError:
        made.remove()
        raise


@contextmanager
def _released_on_error(lock: Lock) -> Iterator[Lock]:
    try:
        yield lock
    except BaseException:
        lock.release()
        raise


def _spawn(words: list[str], log: Path) -> "subprocess.Popen[bytes]":
    with writing(log):
        output = open_plain(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "cebd", *words],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    except OSError as error:
        raise CebdError(f"cannot start a background process: {error}") from None
    finally:
        os.close(output)
