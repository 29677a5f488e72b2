"""The case flags that a general format has no use for."""

from cebd.errors import InputError
from cebd.options import CASE_FLAGS, CaseOptions


def refuse_others(options: CaseOptions, what: str, used: set[str]) -> frozenset[str]:
    """The names of the case flags other than `used`; an `InputError` if one of them was given."""
    unused = {name: flag.option for name, flag in CASE_FLAGS.items()} | {"overrides": "--set"}
    unused = {name: option for name, option in unused.items() if name not in used}
    blank = CaseOptions()
    given = [
        option for name, option in unused.items() if getattr(options, name) != getattr(blank, name)
    ]
    if given:
        raise InputError(f"{' and '.join(given)} cannot be used with {what}")
    return frozenset(unused)
