"""`--set`, and the settings that an importer does not know."""

from collections.abc import Collection, Iterable, Mapping

from cebd.diagnostics import nearest, shown, suggestion
from cebd.errors import InputError
from cebd.formats.shared.draft import Draft

_OFF = ("", "0", "0.0", "false", "none", "null", "[]", "{}")
_ABOUT_OUTPUT = ("write", "print", "output", "comment", "description", "note", "_", "#", "$", "//")


def read_overrides(overrides: Mapping[str, str], known: Iterable[str]) -> dict[str, str]:
    """The `--set` values by the proper spelling of their keys."""
    spelling = {name.casefold(): name for name in known}
    for key in overrides:
        if key.strip().casefold() not in spelling:
            hint = suggestion(key, spelling.values())
            raise InputError(f"--set: unknown setting {shown(key)}; {hint}")
    return {spelling[key.strip().casefold()]: value.strip() for key, value in overrides.items()}


def is_off(value: object) -> bool:
    return str(value).strip().lower() in _OFF


def check_unknown(
    draft: Draft,
    file: str,
    unknown: Mapping[str, object],
    overrides: Mapping[str, str],
    known: Collection[str],
    on_by_default: Collection[str] = (),
) -> None:
    """Refuse each of a file's unknown settings that may change the optimum.

    One that is off is harmless, unless it is a misspelling of one that is `on_by_default`.
    """
    chosen = {key.strip().casefold(): value for key, value in overrides.items()}
    for key, value in unknown.items():
        meant = nearest(key, known, cutoff=0.85)
        if key.casefold() in chosen:
            harmless = is_off(chosen[key.casefold()])
        else:
            harmless = key.lower().startswith(_ABOUT_OUTPUT) or (
                is_off(value) and meant not in on_by_default
            )
        if harmless:
            draft.notices.append(f"{file}: the unknown setting {shown(key)} is ignored.")
            continue
        hint = f" (did you mean {shown(meant)}?)" if meant else ""
        switch = f"{key}=0" if key.isidentifier() else shown(f"{key}=0")
        draft.problems.add(
            f"{file}: the unknown setting {shown(key)} may change the optimum{hint}; "
            f"--set {switch} solves the case without it"
        )
