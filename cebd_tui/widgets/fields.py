"""The fields of the forms, made from the flags of the command line."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from cebd.errors import InputError
from cebd.flags import Flag, Value
from cebd.pool.placement import PLACEMENT_FLAGS, SLURM_FLAGS, Placement
from cebd.runs.request import as_text
from cebd.settings import AUTO, KNOBS, SECTIONS, SOLVER_FLAGS, Settings, ignored_by

_LADDERS: dict[str, tuple[float, ...]] = {
    "hours": (24, 48, 168),
    "periods": (2, 4, 8, 13, 26, 52),
    "groups": (1, 2, 4, 8, 16, 32, 64, 128),
    "patience": (0, 5, 10, 20, 50),
    "alpha": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    "slack": (0.001, 0.005, 0.01, 0.02, 0.05, 0.1),
    "tol": (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1),
    "co2_price": (50, 100, 200, 300, 500),
    "co2_cap": (0, 0.01, 0.02, 0.05, 0.1),
    "max_iterations": (10, 20, 50, 100, 200),
    "time_limit": (60, 300, 900, 3600),
}
"""The values that the arrow keys step through. Other numbers go in steps of one."""
_EMPTY = {"periods": "all", "weather_years": "by case"}


@dataclass
class Field:
    flag: Flag
    text: str
    section: str = ""
    unused: str = ""
    """Why the field makes no difference at present."""
    hidden: bool = False
    unset: str = ""
    """What an empty field stands for, where that depends on another field."""
    under_auto: bool = False
    """Whether it is a knob and the method is `auto`."""
    in_use: int | None = None
    """The number that `auto` has chosen for a knob, if that is known."""

    def __post_init__(self) -> None:
        self._initial = self.text

    @property
    def edited(self) -> bool:
        return self.text != self._initial

    @property
    def value(self) -> Value:
        """Raises `InputError` for a bad text."""
        return self.flag.read(self.text or AUTO * self.flag.knob)

    @property
    def owner(self) -> str:
        """Whose choice a knob's number is, where `auto` could make it."""
        if not self.under_auto or self.error:
            return ""
        return "yours" if self.text else "" if self.in_use is None else AUTO

    @property
    def remark(self) -> str:
        """What to add to the flag's help, as things stand."""
        if self.unused:
            return f" ({self.unused})"
        if not self.under_auto:
            return ""
        return (
            ". Delete hands it back to auto." if self.text else ". Type a number to overrule auto."
        )

    @property
    def choices(self) -> tuple[str, ...]:
        choices = ("on", "off") if self.flag.kind is bool else self.flag.choices
        return ("", *choices) if choices and self.flag.optional else choices

    @property
    def free(self) -> bool:
        """Whether the field takes free text."""
        return self.flag.kind is str and not self.choices

    @property
    def meaning(self) -> str:
        return self.flag.help.partition(" (default: ")[0]

    @property
    def placeholder(self) -> str:
        """What an empty field stands for."""
        if self.under_auto:
            return as_text(self.in_use) or AUTO
        default = self.flag.help.partition(" (default: ")[2].removesuffix(")")
        if default.startswith("the case's"):
            return "by case"
        short = default if len(default) <= 10 else "auto"
        return self.unset or _EMPTY.get(self.flag.name) or short or "none"

    @property
    def error(self) -> str:
        try:
            _ = self.value
        except InputError:
            return "" if self.unused or self.hidden else f"must be {self.flag.expects}"
        return ""

    def takes(self, character: str) -> bool:
        if self.choices or self.unused:
            return False
        if self.flag.knob and (character == AUTO[0] or AUTO.startswith(self.text + character)):
            return True
        return self.free or character in "0123456789.-eE"

    def step(self, direction: int) -> None:
        if choices := self.choices:
            self.text = choices[(choices.index(self.text) + direction) % len(choices)]
        elif not self.free:
            self.text = self._next_number(direction)

    def _next_number(self, direction: int) -> str:
        now = -1.0
        with suppress(ValueError):
            now = float(self.text or self.placeholder * self.flag.knob)
        ladder = _LADDERS.get(self.flag.name, (now - 1, now + 1, 1))
        rungs = [r for r in ladder if (r - now) * direction > 0 and self.flag.accepts(r)]
        if rungs:
            return as_text(float(min(rungs, key=lambda rung: abs(rung - now))))
        return "" if (self.flag.optional or self.under_auto) and direction < 0 else self.text


def fields_of(flags: Mapping[str, Flag], values: object, section: str = "") -> dict[str, Field]:
    return {n: Field(flag, as_text(getattr(values, n)), section) for n, flag in flags.items()}


def read(fields: Mapping[str, Field], flags: Mapping[str, Flag]) -> dict[str, Value]:
    """The values of the fields in use. A bad one raises `InputError`."""
    used = {n: fields[n] for n in flags if not (fields[n].unused or fields[n].hidden)}
    for field in used.values():
        if field.error:
            raise InputError(f"{field.flag.label} {field.error}")
    return {name: field.value for name, field in used.items()}


def solver_fields(settings: Settings) -> dict[str, Field]:
    """A knob that was left alone has an empty field."""
    values = {name: settings.given(name) for name in KNOBS}
    flags = sorted(SOLVER_FLAGS.values(), key=lambda flag: SECTIONS.index(flag.section))
    fields = {
        f.name: Field(f, as_text(values.get(f.name, getattr(settings, f.name))), f.section)
        for f in flags
    }
    for name in KNOBS:
        fields[name].unset = as_text(
            getattr(Settings if values[name] is not None else settings, name)
        )
    return fields


def placement_fields(placement: Placement) -> dict[str, Field]:
    return fields_of(PLACEMENT_FLAGS, placement, "Dask or Slurm")


def disable_unused(fields: Mapping[str, Field]) -> None:
    """Disable the fields that other fields make pointless."""
    if "method" in fields:
        method = fields["method"].text
        clustering = fields["clustering"].text if "clustering" in fields else Settings.clustering
        for name, flag in SOLVER_FLAGS.items():
            field, user = fields[name], method if name in ignored_by(method) else clustering
            field.unused = f"not used by {user}" * (name in ignored_by(method, clustering))
            field.under_auto = flag.knob and method == AUTO
            if flag.accelerator:
                field.unset = AUTO if method == AUTO else "off"
    if "slurm" in fields:
        slurm = fields["slurm"].text == "on"
        fields["cluster"].unused = "not used with Slurm" * slurm
        for name in SLURM_FLAGS:
            fields[name].hidden = not slurm
