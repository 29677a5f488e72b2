"""A grid of runs of one case, each in a folder named after its settings."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from msgspec import Struct

from cebd import formats
from cebd.errors import InputError
from cebd.flags import Value
from cebd.options import CASE_FLAGS, CaseOptions
from cebd.runs.listing import CONCLUSIVE, SWEEP, describe
from cebd.runs.manifest import (
    FORMAT,
    MANIFEST,
    NewFolder,
    check_format,
    default_root,
    read_manifest,
    refer_to,
)
from cebd.runs.request import as_text, departures, settings_given
from cebd.runs.trends import nearest
from cebd.settings import AUTO, KNOBS, MONOLITHIC, SOLVER_FLAGS, Settings, ignored_by
from cebd.storage.files import file_name, read_json, reading, write_json

MOST_COMBINATIONS = 10_000
"""A larger grid is taken for a mistake, and refused before it is listed."""

_POLICY_OF = {"co2_price": "price", "co2_cap": "cap"}
_FINISHED = (*CONCLUSIVE, "iteration_limit", "time_limit")


class _Marker(Struct):
    format: int
    case: str


@dataclass(frozen=True)
class Point:
    """One run of a sweep."""

    options: CaseOptions
    settings: Settings
    wraps_unasked: bool = False
    """Whether it is in a sweep that began when an imported case's storage always wrapped."""

    @property
    def model(self) -> CaseOptions:
        """The options that it is built with."""
        return replace(self.options, wrap_storage=True) if self.wraps_unasked else self.options

    @property
    def name(self) -> str:
        """The run's folder. It does not depend on the grid, so a larger grid finds it done."""
        values: dict[str, Value] = {
            **settings_given(self.settings),
            **departures(self.options, CASE_FLAGS),
            **{f"set-{key}": value for key, value in sorted(self.options.overrides.items())},
        }
        values.pop("method", None)
        words = (f"{name.replace('_', '-')}-{as_text(value)}" for name, value in values.items())
        name = "_".join([self.settings.method, *words])
        safe = file_name(name, 150)
        if safe == name:
            return name
        return f"{safe}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"


def grid(
    case: str, axes: Mapping[str, Sequence[Value]], overrides: dict[str, str]
) -> list[list[Point]]:
    """The distinct runs, in lists that share a model. A flag that has no effect is left out.

    Each model's case is read and checked, so that a bad value is refused before any run.
    """
    if (size := prod(map(len, axes.values()))) > MOST_COMBINATIONS:
        raise InputError(f"the grid has {size:,} combinations; at most {MOST_COMBINATIONS:,} fit")
    settings = dict.fromkeys(map(_settings, _combinations(axes, SOLVER_FLAGS)))
    models: list[CaseOptions] = []
    for values in _combinations(axes, CASE_FLAGS):
        options = _options(case, values, overrides)
        if options not in models:
            models.append(options)
    return [[Point(options, one) for one in settings] for options in models]


def _combinations(
    axes: Mapping[str, Sequence[Value]], names: Mapping[str, object]
) -> Iterator[dict[str, Any]]:
    used = [name for name in names if name in axes]
    for values in product(*(axes[name] for name in used)):
        yield dict(zip(used, values, strict=True))


def _settings(values: dict[str, Any]) -> Settings:
    method = values.get("method", Settings.method)
    ignored = set(ignored_by(method, values.get("clustering", Settings.clustering)))
    if method != AUTO:
        # Only `auto` tells a knob at its default from one that was left alone.
        ignored |= {name for name in KNOBS if values.get(name) == getattr(Settings, name)}
    return Settings(**{name: value for name, value in values.items() if name not in ignored})


def _options(case: str, values: dict[str, Any], overrides: dict[str, str]) -> CaseOptions:
    policy = values.get("policy")
    kept = {n: v for n, v in values.items() if not policy or _POLICY_OF.get(n, policy) == policy}
    options = CaseOptions(**kept, overrides=overrides)
    ignored = formats.summarise(case, options).ignores & CASE_FLAGS.keys()
    return replace(options, **{name: getattr(CaseOptions, name) for name in ignored})


class SweepFolder:
    """A sweep's folder: `out`, or one named after the case. It is made when first needed."""

    def __init__(self, case: str, out: str | None) -> None:
        self._case = refer_to(case, Path.cwd()).name
        self._out = default_root() / f"sweep-{file_name(self._case)}" if out is None else out
        self.path = Path(self._out).expanduser()
        with reading(self.path):
            self.exists = (self.path / SWEEP).exists()
        if self.exists:
            check_format(self.path / SWEEP)
            if (other := read_json(self.path / SWEEP, _Marker).case) != self._case:
                raise InputError(f"{self.path} is a sweep of {other}: give another --out")

    def make(self) -> None:
        if not self.exists:
            write_json(NewFolder(self._out, "").path / SWEEP, _Marker(FORMAT, self._case))
            self.exists = True

    def of(self, point: Point) -> Path:
        return self.path / point.name

    def has_begun(self, point: Point) -> bool:
        return (self.of(point) / MANIFEST).exists()

    def continued(self, models: list[list[Point]]) -> list[list[Point]]:
        """The grid, with storage that wraps throughout if it did in the runs that have begun."""
        begun = (point for model in models for point in model if self.has_begun(point))
        wraps = any(
            read_manifest(self.of(point)).options.wrap_storage > point.options.wrap_storage
            for point in begun
        )
        return [[replace(point, wraps_unasked=wraps) for point in model] for model in models]

    def neighbour(self, point: Point, models: list[list[Point]]) -> Path | None:
        """The nearest finished run that differs in what-if values alone.

        There is none in a sweep that compares solver settings, since their times should compare.
        """
        if len(models[0]) > 1 or point.settings.method == MONOLITHIC:
            return None
        others = [other for (other,) in models if self.has_finished(other)]
        others = [o for o in others if describe(self.of(o)).standing.gap is not None]
        place = nearest(point.model, [other.model for other in others])
        return None if place is None else self.of(others[place])

    def has_finished(self, point: Point) -> bool:
        """A limit counts as an end, since the limit is one of the point's settings."""
        return self.has_begun(point) and describe(self.of(point)).status in _FINISHED
