"""Give a run its outline, and its start from an earlier run, whose folder is only read."""

from collections.abc import Callable
from pathlib import Path

from cebd.benders import wording
from cebd.benders.checkpoint import read_earlier
from cebd.benders.start.inheritance import Earlier, Start, inherit
from cebd.benders.start.outline import outline_of
from cebd.errors import InputError
from cebd.events import Incumbent, Inherited, Plan
from cebd.problem import Problem
from cebd.runs.checkpoint_log import read_checkpoints
from cebd.runs.event_log import EventTail
from cebd.runs.history import History
from cebd.runs.host import HostedRun
from cebd.runs.manifest import read_manifest
from cebd.runs.outline_file import OUTLINE, read_outline, write_outline
from cebd.runs.results import saved_point
from cebd.settings import MONOLITHIC
from cebd.storage.files import reading
from cebd.study import Study


def prepare_start(run: HostedRun, study: Study) -> Callable[[Problem], Start | None]:
    """Write the outline unless the run has one. Returns the solver's `start`."""
    source, control = run.manifest.started_from, run.control
    wanted = source and not run.history.saved
    if control.settings.method == MONOLITHIC or ((run.folder / OUTLINE).exists() and not wanted):
        return lambda _: None
    outline = outline_of(study.problem, control.wait)
    run.writer.check()
    write_outline(run.folder, outline)

    def start(scaled: Problem) -> Start | None:
        if source is None:
            return None
        folder = Path(source)
        try:
            with reading(folder):
                earlier, plan = _read(folder, lambda text: run.notify(text, "warning"))
                given = inherit(earlier, study.problem, outline, scaled)
        except InputError as error:
            run.notify(f"{folder.name} is of no use as a start: {error}", "warning")
            return None
        text, now = wording.inherited(folder.name, given.kept), control.elapsed()
        control.emit(Inherited(elapsed=now, run=folder.name, kept=given.kept, text=text, plan=plan))
        return given

    return start


def _read(folder: Path, warn: Callable[[str], None]) -> tuple[Earlier, Plan | None]:
    """The run, and its best plan to show beside the new one. Its case is not needed."""
    settings, events = read_manifest(folder).settings, EventTail(folder).read()
    history = History(settings, events)
    if not (started := history.started):
        raise InputError("it has not begun to solve")
    names, blocks, outline = started.first_stage, [block.name for block in started.blocks], None
    try:
        if (folder / OUTLINE).exists():
            outline = read_outline(folder, len(blocks), len(names))
    except InputError as error:
        warn(f"No cut of {folder.name} can be kept: {error}")
    saved = read_checkpoints(folder, history.saved)
    point = saved_point(folder, len(names), history.whole)
    plans = (event.plan for event in reversed(events) if isinstance(event, Incumbent))
    return read_earlier(names, blocks, outline, saved, point), next(plans, None)
