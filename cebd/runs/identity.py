"""Whether a case is still the one that a run's cuts were made for.

The fingerprint names the input that changed. The signature covers what no file shows, such as the
data that a Python model reads, or the way another release builds the same case.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs
from scipy.sparse import csr_array

from cebd.errors import InputError
from cebd.problem import Block, FirstStage, Floats, Problem
from cebd.runs.manifest import Manifest, package_versions
from cebd.study import Study

_LISTED = 5
_GOLDEN = (math.sqrt(5) - 1) / 2


def identified(folder: Path, manifest: Manifest, study: Study) -> Manifest:
    """The manifest with the study's identity. One that has another raises `InputError`."""
    if manifest.fingerprint and study.fingerprint:
        _compare_files(folder, manifest.fingerprint, study.fingerprint)
    numbers = signature(study.problem)
    if manifest.signature is None:
        return structs.replace(
            manifest, fingerprint=study.fingerprint, signature=numbers, versions=package_versions()
        )
    _compare_numbers(folder, manifest, numbers)
    return manifest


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


def _compare_files(folder: Path, then: dict[str, str], now: dict[str, str]) -> None:
    changes = [
        f"{name} {'is new' if name not in then else 'is gone' if name not in now else 'differs'}"
        for name in sorted(then.keys() | now.keys())
        if then.get(name) != now.get(name)
    ]
    if changes:
        raise InputError(
            f"the case has changed since {folder} began: {_listed(changes)}. "
            "Put it back as it was, or start a new run"
        )


def _compare_numbers(folder: Path, manifest: Manifest, now: dict[str, float]) -> None:
    then = manifest.signature or {}
    changed = [
        kind
        for kind, total in then.items()
        if not math.isclose(total, now.get(kind, total), rel_tol=1e-11, abs_tol=1e-9)
    ]
    if not changed:
        return
    versions = package_versions()
    older = [f"{name} {v}" for name, v in manifest.versions.items() if versions.get(name, v) != v]
    advice = f"It began under {', '.join(older)}: use that" if older else "Put it back as it was"
    raise InputError(
        f"the model has changed since {folder} began, in its {_listed(changed)}. "
        f"{advice}, or start a new run"
    )


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more
