"""Whether a case is still the one that a run's cuts were made for.

The signature of the model's numbers decides, so a comment or another line end changes nothing.
Where it differs, the fingerprint names the input that changed.
"""

import math
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs
from scipy.sparse import csr_array

from cebd.errors import InputError
from cebd.formats.shared.paths import fingerprint
from cebd.options import CaseOptions
from cebd.problem import Block, FirstStage, Floats, Problem
from cebd.runs.manifest import Manifest, find_case, package_versions
from cebd.study import Study
from cebd.wording import some

_LISTED = 5  # changes named in a message
_IMPORTED = {"genx": "GenX", "macro": "Macro"}
_READING = {"importers": "2"}
"""Kept with a run's versions. Raise it when an importer reads the same files in another way."""
_GOLDEN = (math.sqrt(5) - 1) / 2


def identified(folder: Path, manifest: Manifest, study: Study) -> Manifest:
    """The manifest with the study's identity. One that has another raises `InputError`."""
    numbers = signature(study.problem)
    if manifest.signature is None:
        manifest = structs.replace(manifest, signature=numbers, versions=package_versions())
    elif changed := _changed_numbers(manifest.signature, numbers):
        raise InputError(_why_changed(folder, manifest, study.fingerprint, changed))
    return structs.replace(
        manifest,
        fingerprint=study.fingerprint or manifest.fingerprint or {},
        versions=manifest.versions | (_READING if manifest.case.format in _IMPORTED else {}),
    )


def explained(folder: Path, manifest: Manifest, error: InputError) -> InputError:
    """The error from loading a run's case, saying so if only a corrected importer refuses it."""
    if _was_read_otherwise(manifest) and _place_of(folder, manifest, manifest.fingerprint):
        return InputError(f"{_corrected(folder, manifest, 'and now refuses its case')}. {error}")
    return error


def rebuilt(folder: Path, manifest: Manifest, load: Callable[[CaseOptions], Study]) -> Study:
    """The run's case, built again. One that has changed raises `InputError`."""
    try:
        study = load(manifest.options)
    except InputError as error:
        raise explained(folder, manifest, error) from None
    identified(folder, manifest, study)
    return study


def signature(problem: Problem) -> dict[str, float]:
    """A position-weighted sum of each kind of number. Unlike a digest, it bears round-off."""
    weights = cache(lambda size: 1 + np.arange(1, size + 1) * _GOLDEN % 1)
    sums: dict[str, float] = defaultdict(float)
    shared: dict[int, float] = {}
    for position, (kind, part) in enumerate(_parts(problem)):
        total = shared.get(id(part))
        if total is None:
            if isinstance(part, csr_array):
                rows, columns = part.shape
                squashed = csr_array((_squash(part.data), part.indices, part.indptr), part.shape)
                total = float((weights(rows) * (squashed @ weights(columns))).sum())
            else:
                total = float((weights(len(part)) * _squash(part)).sum())
            if not isinstance(part, list):  # a list is temporary, so its id comes round again
                shared[id(part)] = total
        sums[kind] += total * (1 + position * _GOLDEN % 1)
    return dict(sums)


def _squash(values: Any) -> Floats:
    """Small positive numbers: nothing cancels, and no huge bound hides an ordinary change."""
    numbers = np.asarray(values, dtype=float)
    sizes: Floats = np.abs(numbers)
    sizes[~np.isfinite(sizes)] = _GOLDEN
    np.log(sizes + 1, out=sizes)
    return np.multiply(sizes, _GOLDEN, out=sizes, where=numbers < 0)


def _parts(problem: Problem) -> Iterator[tuple[str, Any]]:
    first = problem.first
    yield "sizes", [len(first.cost), len(first.row_lower), len(problem.blocks)]
    yield "integer variables", first.integer
    yield "first-stage costs", [first.offset, problem.unit]
    parts: list[FirstStage | Block] = [first, *problem.blocks]
    for part in parts:
        stage = "first-stage" if part is first else "subproblem"
        yield f"{stage} costs", part.cost
        yield f"{stage} coefficients", part.matrix
        yield f"{stage} lower bounds", part.lower
        yield f"{stage} upper bounds", part.upper
        yield f"{stage} lower row limits", part.row_lower
        yield f"{stage} upper row limits", part.row_upper
    for block in problem.blocks:
        yield "weights and constants", [block.weight, block.offset]
        yield "linking variables", block.link
        yield "linking coefficients", block.technology


def _changed_numbers(then: dict[str, float], now: dict[str, float]) -> list[str]:
    return [
        kind
        for kind, total in then.items()
        if not math.isclose(total, now.get(kind, total), rel_tol=1e-11, abs_tol=1e-9)
    ]


def _why_changed(folder: Path, manifest: Manifest, now: dict[str, str], kinds: list[str]) -> str:
    place, reread = _place_of(folder, manifest, now), _was_read_otherwise(manifest)
    then = manifest.fingerprint or {}
    edits = _edits(then, now) if then and now else {}
    if reread and place:
        # A corrected importer may leave out a stray file, or find settings above the folder.
        edits = {
            name: edit
            for name, edit in edits.items()
            if not (name.startswith("../") or _holds(place, {name: then.get(name, "")}))
        }
    if edits:
        doubt = ", which it may need anyway, as its importer has been corrected" * reread
        return (
            f"the case {f'in {place} ' if place else ''}has changed since {folder} began: "
            f"{some([f'{name} {edit}' for name, edit in edits.items()], _LISTED)}. "
            f"Put it back as it was, or start a new run{doubt}. {_reuse(folder)}"
        )
    if reread and now:
        return _corrected(folder, manifest, f"which changes the model's {some(kinds, _LISTED)}")
    versions = package_versions()
    older = [f"{name} {v}" for name, v in manifest.versions.items() if versions.get(name, v) != v]
    advice = f"It began under {', '.join(older)}: use that" if older else "Put it back as it was"
    return (
        f"the model has changed since {folder} began, in its {some(kinds, _LISTED)}. "
        f"{advice}, or start a new run. {_reuse(folder)}"
    )


def _reuse(folder: Path) -> str:
    return f"With --from {shlex.quote(str(folder))}, cebd run keeps what still holds of this one"


def _edits(then: dict[str, str], now: dict[str, str]) -> dict[str, str]:
    return {
        name: "is new" if name not in then else "is gone" if name not in now else "differs"
        for name in sorted(then.keys() | now.keys())
        if then.get(name) != now.get(name)
    }


def _was_read_otherwise(manifest: Manifest) -> bool:
    """Whether the run is of an imported case, and began before the importers were last mended."""
    imported = manifest.case.format in _IMPORTED and manifest.signature is not None
    return imported and not _READING.items() <= manifest.versions.items()


def _corrected(folder: Path, manifest: Manifest, effect: str) -> str:
    return (
        f"{folder} cannot go on: the {_IMPORTED[manifest.case.format]} importer's reading has been "
        f"corrected since it began, {effect}. Its cuts, bounds and results are those of the "
        "earlier reading, and it can still be replayed. Start a new run for the corrected result"
    )


def _place_of(folder: Path, manifest: Manifest, digests: dict[str, str] | None) -> Path | None:
    """The folder that the manifest leads to, if that is where the files with these digests are."""
    with suppress(InputError):
        case = find_case(folder, manifest.case)
        place = case if case.is_dir() else case.parent
        if digests and _holds(place, digests):
            return place
    return None


def _holds(place: Path, digests: dict[str, str]) -> bool:
    files = [place / name for name in digests]
    try:
        # A manifest may name anything, and reading a pipe or a device would never end.
        return all(file.is_file() for file in files) and fingerprint(place, files) == digests
    except (OSError, ValueError):
        return False
