"""A run as it is asked for, and the command line that asks for it."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cebd.flags import Flag, Value
from cebd.options import CASE_FLAGS, CaseOptions
from cebd.pool.placement import PLACEMENT_FLAGS, Placement
from cebd.settings import SOLVER_FLAGS, Settings, as_asked, ignored_by


@dataclass(frozen=True)
class RunRequest:
    case: str
    """A bundled name or a path, as the user gave it."""
    options: CaseOptions = field(default_factory=CaseOptions)
    settings: Settings = field(default_factory=Settings)
    placement: Placement = field(default_factory=Placement)
    out: str | Path | None = None
    hourly: bool = False
    start_from: str | Path | None = None
    """An earlier run, whose cuts and plan give the start."""


def command_line(request: RunRequest) -> str:
    """The `cebd run` command for a request, without defaults or what its method ignores."""
    settings = settings_given(request.settings)
    ignored = ignored_by(request.settings.method)
    words = [
        f"./{request.case}" if request.case.startswith("-") else request.case,
        *as_words(departures(request.options, CASE_FLAGS), CASE_FLAGS),
        *(
            word
            for key, value in request.options.overrides.items()
            for word in _pair("--set", f"{key}={value}")
        ),
        *("--method", request.settings.method),
        *as_words(
            {k: v for k, v in settings.items() if k not in {"method", *ignored}}, SOLVER_FLAGS
        ),
        *as_words(departures(request.placement, PLACEMENT_FLAGS), PLACEMENT_FLAGS),
        *(_pair("--from", str(request.start_from)) if request.start_from else ()),
        *(_pair("--out", str(request.out)) if request.out else ()),
        *(["--hourly"] if request.hourly else ()),
    ]
    return shlex.join(["cebd", "run", *words])


def departures(values: object, flags: Mapping[str, Flag]) -> dict[str, Value]:
    """The fields of an options dataclass that are not at their defaults."""
    given = {name: getattr(values, name) for name in flags}
    return {name: value for name, value in given.items() if value != getattr(type(values), name)}


def settings_given(settings: Settings) -> dict[str, Value]:
    """The settings that are not at their defaults, and the knobs that are set, to any value."""
    plain = as_asked(Settings())
    return {name: value for name, value in as_asked(settings).items() if value != plain[name]}


def as_words(values: Mapping[str, Value], flags: Mapping[str, Flag]) -> list[str]:
    words: list[str] = []
    for name, value in values.items():
        option = flags[name].option
        if isinstance(value, bool):
            words.append(option if value else "--no-" + option.removeprefix("--"))
        elif value is not None:
            words += _pair(option, as_text(value))
    return words


def as_text(value: Value) -> str:
    """A value as a user would type it."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _pair(option: str, text: str) -> list[str]:
    return [f"{option}={text}"] if text.startswith("-") else [option, text]
