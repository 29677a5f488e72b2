"""Runs side by side, as the paper tabulates them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cebd.errors import InputError
from cebd.flags import Value
from cebd.options import CASE_FLAGS
from cebd.runs.listing import SWEEP, RunInfo, list_runs
from cebd.runs.manifest import check_format, default_root
from cebd.runs.request import as_text
from cebd.settings import AUTO, KNOBS, SOLVER_FLAGS, SUMMARIES, ignored_by
from cebd.storage.files import reading

BASELINE = "multi-cut"


@dataclass(frozen=True)
class Row:
    run: RunInfo
    varied: dict[str, Value]
    """The method, and each flag on which the runs differ; None where the method ignores it,
    and for a knob that is left to `auto`."""
    speed_up: float | None
    """Over the `multi-cut` run that is alike in all else, if both are optimal."""
    estimated_seconds: float | None = None
    """On another number of workers, if that was asked for."""
    estimated_speed_up: float | None = None
    """Over the estimate for the same `multi-cut` run."""

    @property
    def label(self) -> str:
        rest = [(k, v) for k, v in self.varied.items() if k != "method" and v is not None]
        return " ".join([self.run.settings.method, *(f"{k}={as_text(v)}" for k, v in rest)])

    def mean_seconds(self, phase: str) -> float | None:
        """The mean time of a phase, a field of `Seconds`, in one iteration."""
        end = self.run.standing
        return getattr(end.seconds, phase) / end.iterations if end.iterations else None

    def share(self, phase: str) -> float | None:
        """The share of the run's time spent in a phase, a field of `Seconds`."""
        seconds = self.run.standing.seconds
        return getattr(seconds, phase) / seconds.total if seconds.total > 0 else None


def compare(runs: Sequence[RunInfo], estimates: Sequence[float | None] = ()) -> list[Row]:
    """One row for each run, in the order given. `estimates` has each run's estimated seconds."""
    values, estimates = [_flags(run) for run in runs], estimates or [None] * len(runs)
    automatic = [run.settings for run in runs if run.settings.method == AUTO]
    varied = [
        name
        for name in (*CASE_FLAGS, *SOLVER_FLAGS)
        if name == "method"
        or len({flags[name] for flags in values if name in flags}) > 1
        or (name in KNOBS and len({settings.given(name) for settings in automatic}) > 1)
    ]
    measured = [run.standing.seconds.total for run in runs]
    rows = []
    for index, (run, flags) in enumerate(zip(runs, values, strict=True)):
        baseline = _baseline(run, runs)
        speed_up, estimated = (_speed_up(times, index, baseline) for times in (measured, estimates))
        shown = {name: flags.get(name) for name in varied}
        rows.append(Row(run, shown, speed_up, estimates[index], estimated))
    return rows


def read_sweep(sweep: str | Path) -> list[Row]:
    """The runs of a sweep, given by its path or its name in the default place."""
    folder = Path(sweep).expanduser()
    with reading(folder):
        if not folder.exists():
            folder = default_root() / folder
        if not (folder / SWEEP).exists():
            raise InputError(f"{str(sweep)!r} is not a sweep: it has no {SWEEP}")
    check_format(folder / SWEEP)
    return compare(sorted(list_runs(folder), key=_place))


def _place(run: RunInfo) -> tuple[object, ...]:
    options = [getattr(run.manifest.options, name) for name in CASE_FLAGS]
    alike = [(value is not None, value) for value in (*options, run.settings.workers)]
    groups = _flags(run).get("groups", 0)
    return alike, list(SUMMARIES).index(run.settings.method), groups, run.created


def _flags(run: RunInfo) -> dict[str, Value]:
    ignored = ignored_by(run.settings.method, run.settings.clustering)
    if run.settings.method == AUTO:
        ignored |= {name for name in KNOBS if run.settings.given(name) is None}
    flags = {name: getattr(run.manifest.options, name) for name in CASE_FLAGS}
    return flags | {n: getattr(run.settings, n) for n in SOLVER_FLAGS if n not in ignored}


def _model(run: RunInfo) -> tuple[object, ...]:
    return run.case, run.manifest.options, run.manifest.fingerprint


def _distance(baseline: dict[str, Value], own: dict[str, Value]) -> tuple[int, int]:
    """The plainest `multi-cut` is the baseline, and among those the one most like the run."""
    accelerators = sum(
        bool(baseline.get(n)) for n, flag in SOLVER_FLAGS.items() if flag.accelerator
    )
    return accelerators, len(baseline.items() - own.items())


def _baseline(run: RunInfo, runs: Sequence[RunInfo]) -> int | None:
    """The index of the run that this one's speed-up is over."""
    if run.status != "optimal":
        return None
    own = _flags(run)
    baselines = [
        index
        for index, other in enumerate(runs)
        if (other.settings.method, other.status) == (BASELINE, "optimal")
        and _model(other) == _model(run)
        and all(own.get(n, v) == v for n, v in _flags(other).items() if n in ("workers", "tol"))
    ]
    return min(baselines, key=lambda index: _distance(_flags(runs[index]), own), default=None)


def _speed_up(seconds: Sequence[float | None], index: int, baseline: int | None) -> float | None:
    own, other = seconds[index], None if baseline is None else seconds[baseline]
    return other / own if own and other is not None else None
