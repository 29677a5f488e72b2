"""Finding runs, and saying in brief how each stands."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cebd.errors import InputError
from cebd.events import Finished
from cebd.runs.handle import AttachedRun, State
from cebd.runs.manifest import MANIFEST, Manifest, default_root
from cebd.settings import Settings
from cebd.storage.files import may_write

SWEEP = "sweep.json"

CONCLUSIVE = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class RunInfo:
    folder: Path
    case: str
    manifest: Manifest
    settings: Settings
    """The latest."""
    state: State
    status: str
    """running, paused, dead, interrupted (by a signal), or the status that it ended with."""
    host: str
    standing: Finished
    """Bounds, gap, iterations, solves and seconds: at the end, or at the last whole iteration."""

    @property
    def created(self) -> datetime:
        return self.manifest.created.astimezone()

    @property
    def resumable(self) -> bool:
        """Whether there is more to do, nobody is doing it, and this user may."""
        unfinished = self.state != "alive" and self.status not in CONCLUSIVE
        return unfinished and may_write(self.folder)


def describe(run: str | Path) -> RunInfo:
    attached = AttachedRun(run, brief=True)
    history, state = attached.history, attached.state
    standing = history.finished or history.ending("stopped")
    if state == "alive":
        status = "paused" if history.paused else "running"
    elif state == "dead":
        status = "dead"
    else:
        status = "interrupted" if history.cut_off else standing.status
    case = history.started.case if history.started else attached.manifest.case.name
    return RunInfo(
        attached.folder,
        case,
        attached.manifest,
        history.settings,
        state,
        status,
        attached.host,
        standing,
    )


def list_runs(root: Path | None = None) -> list[RunInfo]:
    """The runs directly in a folder, newest first. Those that cannot be read are left out."""
    runs = []
    for folder in folders_with(MANIFEST, root):
        with suppress(InputError):
            runs.append(describe(folder))
    return sorted(runs, key=lambda run: run.created, reverse=True)


def list_sweeps(root: Path | None = None) -> list[Path]:
    return list(folders_with(SWEEP, root))


def folders_with(name: str, root: Path | None) -> Iterator[Path]:
    with suppress(OSError):
        for folder in sorted((root or default_root()).iterdir()):
            with suppress(OSError):
                if (folder / name).exists():
                    yield folder


def is_sweep(path: str | Path) -> bool:
    return holds(path, SWEEP)


def holds(path: str | Path, name: str) -> bool:
    """Whether a folder, given by its path or its name in the default place, has a file."""
    with suppress(OSError, RuntimeError, ValueError):
        folder = Path(path).expanduser()
        return ((folder if folder.exists() else default_root() / folder) / name).exists()
    return False
