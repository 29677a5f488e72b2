"""What a picker or `cebd check` shows of a case, and the flags that it has no use for."""

from dataclasses import dataclass, field

from cebd.errors import InputError
from cebd.options import CASE_FLAGS, EDIT_FLAGS, CaseOptions

SYNTHETIC = "The hourly series are synthetic, so results are not the paper's."


@dataclass(frozen=True, kw_only=True)
class Summary:
    name: str
    format: str
    description: str = ""
    subproblems: int | None = None
    synthetic: bool = False
    """Whether the hourly series are generated."""
    facts: dict[str, str] = field(default_factory=dict)
    """Short values by label, in the order to show them: zones, resources, policy, size."""
    notices: tuple[str, ...] = ()
    ignores: frozenset[str] = frozenset()
    """The case flags that mean nothing for this case."""


def refuse_others(options: CaseOptions, what: str, used: set[str]) -> frozenset[str]:
    """The names of the case flags other than `used`; an `InputError` if one of them was given."""
    unused = {name: flag.option for name, flag in CASE_FLAGS.items()} | {"overrides": "--set"}
    unused = {name: option for name, option in unused.items() if name not in used | EDIT_FLAGS}
    blank = CaseOptions()
    given = [
        option for name, option in unused.items() if getattr(options, name) != getattr(blank, name)
    ]
    if given:
        raise InputError(f"{' and '.join(given)} cannot be used with {what}")
    return frozenset(unused)
