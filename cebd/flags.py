"""Options that describe themselves, so that the command line, the app and sweeps agree on them."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, TypeAlias

from cebd.edits import pairs_of, text_of
from cebd.errors import InputError

Value: TypeAlias = str | int | float | bool | None
AUTO = "auto"
_SWITCH = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}


@dataclass(frozen=True)
class Flag:
    """One field of `Settings`, `CaseOptions` or `Placement`."""

    name: str
    label: str
    help: str
    kind: type
    expects: str
    accepts: Callable[[Any], bool]
    choices: tuple[str, ...]
    optional: bool
    """Whether it may be None, which leaves the choice to the case or the machine."""
    accelerator: bool
    knob: bool = False
    """Whether it may be "auto", which leaves the number to the method of that name."""
    advanced: bool = False
    """Whether few users need it, so that it is listed after the others."""
    pairs: str = ""
    """If it takes numbers by name and may be repeated, the form of one: "TECH=X"."""

    @property
    def option(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def section(self) -> str:
        """The heading that a solver flag is listed under, unless it is a common one."""
        return "Accelerators" if self.accelerator else "Advanced" if self.advanced else ""

    def read(self, given: object) -> Value:
        """The value for what a user typed or a program passed, or an `InputError` saying why."""
        if self.optional and (given is None or given == ""):
            return None
        if self.knob and isinstance(given, str) and given.strip().lower() == AUTO:
            return AUTO
        if (
            self.pairs
            and isinstance(given, str | Mapping)
            and (pairs := pairs_of(given)) is not None
        ):
            return text_of(pairs) or None
        value = None if self.pairs else self._convert(given)
        if value is None or not self.accepts(value) or (self.choices and value not in self.choices):
            raise InputError(f"{self.option} must be {self.expects}, not {given!r}")
        return value

    def _convert(self, given: object) -> Value:
        if isinstance(given, os.PathLike):
            given = os.fspath(given)
        if isinstance(given, str):
            # A choice or a switch may be in any letter case; free text keeps its own.
            free = self.kind is str and not self.choices
            text = given.strip() if free else given.strip().lower()
            try:
                given = _SWITCH.get(text) if self.kind is bool else self.kind(text)
            except ValueError:
                return None
        if isinstance(given, bool | str):
            return given if isinstance(given, self.kind) and self.kind is not int else None
        if self.kind is int and isinstance(given, Integral):
            return int(given) if abs(int(given)) < 2**63 else None
        if self.kind is float and isinstance(given, Real) and math.isfinite(given):
            return float(given)
        return None


def about(
    label: str,
    help: str,
    kind: type,
    expects: str = "on or off",
    accepts: Callable[[Any], bool] = lambda _: True,
    *,
    choices: tuple[str, ...] = (),
    accelerator: bool = False,
    knob: bool = False,
    advanced: bool = False,
    pairs: str = "",
) -> dict[str, Any]:
    """The metadata that makes a dataclass field a `Flag`."""
    return {
        "label": label,
        "help": help,
        "kind": kind,
        "expects": "one of " + ", ".join(choices) if choices else expects + f", or {AUTO}" * knob,
        "accepts": accepts,
        "choices": choices,
        "accelerator": accelerator,
        "knob": knob,
        "advanced": advanced,
        "pairs": pairs,
    }


def at_least(least: int) -> tuple[type, str, Callable[[int], bool]]:
    return int, f"a whole number of at least {least}", lambda n: n >= least


def matching(pattern: str, expects: str) -> tuple[type, str, Callable[[str], bool]]:
    return str, expects, lambda text: text.isprintable() and bool(re.fullmatch(pattern, text))


def by_name(label: str, help: str, form: str) -> dict[str, Any]:
    """The metadata of a flag that takes numbers by name."""
    return about(
        label, help, str, f"{form} with a number from 0 to 1e12, each name once", pairs=form
    )


def flags_of(options: type) -> dict[str, Flag]:
    return {
        field.name: Flag(field.name, optional=field.default is None, **field.metadata)
        for field in fields(options)
        if field.metadata
    }


def check_fields(options: object, flags: dict[str, Flag]) -> None:
    """Check and normalise the fields of a frozen dataclass."""
    for name, flag in flags.items():
        object.__setattr__(options, name, flag.read(getattr(options, name)))
