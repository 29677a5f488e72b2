"""A multi-stage case: one set of settings, and each stage's tables in inputs/inputs_pN."""

import re

from cebd.errors import InputError
from cebd.formats.shared.draft import Draft
from cebd.tables.text import fold

_STAGE = re.compile(r"inputs_p(\d{1,6})")


def own_stage(draft: Draft) -> int | None:
    """The stage's number, if the folder that was opened is one stage of a larger case."""
    match = _STAGE.fullmatch(fold(draft.root.resolve().name))
    return int(match[1]) if match else None


def stage_folders(draft: Draft) -> dict[int, str]:
    inputs = draft.find("inputs")
    entries = sorted(inputs.iterdir()) if inputs and inputs.is_dir() else []
    matches = ((_STAGE.fullmatch(fold(path.name)), path) for path in entries if path.is_dir())
    return {int(match[1]): draft.name_of(path) for match, path in matches if match}


def choose_stage(draft: Draft, folders: dict[int, str], wanted: int | None) -> str:
    """The folder of the stage to solve. With none `wanted` the case is refused."""
    numbers = sorted(folders)
    if wanted is None and len(numbers) > 1:
        draft.refuse(
            folders[numbers[0]].partition("/")[0],
            f"multi-stage planning ({len(numbers)} stages)",
            other_way=f"--set Stage=N, with N from {numbers[0]} to {numbers[-1]}, "
            "solves one stage alone with the case's settings",
        )
    stage = numbers[0] if wanted is None else wanted
    if stage not in folders:
        raise InputError(
            f"--set: expected Stage to be one of {', '.join(map(str, numbers))}, found {stage}"
        )
    note_stage(draft, f"{stage} of {len(numbers)}")
    return folders[stage]


def note_stage(draft: Draft, which: str) -> None:
    draft.caveats.append(f"stage {which} alone")
    draft.notices.append(
        f"Stage {which} is solved alone, for one year and from its own existing capacity: "
        "nothing is carried over, and lifetimes and minimum retirements do not apply."
    )
