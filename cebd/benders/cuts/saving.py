"""Rounds of cuts as the arrays of a checkpoint, and back."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.cuts.store import Cuts, Round
from cebd.problem import Floats

Shape: TypeAlias = tuple[int, int]
"""The number of blocks, and of first-stage columns."""
_KINDS = ("optimality", "feasibility")


def flatten_round(made: Round) -> dict[str, Any]:
    arrays = {"point": made.point}
    for kind in _KINDS:
        arrays |= _flatten(kind, getattr(made, kind))
    return arrays


def flatten_rounds(name: str, rounds: Sequence[Round]) -> dict[str, Any]:
    """`name` is "inherited" for rounds that come before a checkpoint's own, with their points, or
    "renewed" for those that replace all earlier ones at the same points."""
    arrays: dict[str, Any] = {}
    if name == "inherited":
        arrays["inherited_points"] = np.concatenate([past.point for past in rounds])
    for kind in _KINDS:
        parts = [getattr(past, kind) for past in rounds]
        arrays |= _flatten(f"{name}_{kind}", Cuts.join(parts))
        arrays[f"{name}_{kind}_counts"] = np.array([len(part) for part in parts], dtype=np.int64)
    return arrays


def with_rounds(rounds: list[Round], arrays: dict[str, Any], shape: Shape) -> list[Round]:
    """The rounds after one more checkpoint."""
    if "inherited_points" in arrays:
        points = list(arrays["inherited_points"].reshape(-1, shape[1]))
        rounds = rounds + _unflatten_rounds("inherited", arrays, shape, points)
    if "renewed_optimality_counts" in arrays:
        rounds = _unflatten_rounds("renewed", arrays, shape, [past.point for past in rounds])
    own = (_unflatten(kind, arrays, shape) for kind in _KINDS)
    return [*rounds, Round(arrays["point"].reshape(shape[1]), *own)]


def _unflatten_rounds(
    name: str, arrays: dict[str, Any], shape: Shape, points: list[Floats]
) -> list[Round]:
    parts = []
    for kind in _KINDS:
        cuts = _unflatten(f"{name}_{kind}", arrays, shape)
        rows = np.split(np.arange(len(cuts)), np.cumsum(arrays[f"{name}_{kind}_counts"]))
        parts.append([cuts.take(some) for some in rows[: len(points)]])
    return [Round(*each) for each in zip(points, *parts, strict=True)]


def _flatten(kind: str, cuts: Cuts) -> dict[str, Any]:
    return {
        f"{kind}_blocks": cuts.blocks,
        f"{kind}_constants": cuts.constants,
        f"{kind}_slopes": cuts.slopes.data,
        f"{kind}_columns": cuts.slopes.indices.astype(np.int64),
        f"{kind}_starts": cuts.slopes.indptr.astype(np.int64),
    }


def _unflatten(kind: str, arrays: dict[str, Any], shape: Shape) -> Cuts:
    blocks = arrays[f"{kind}_blocks"]
    if ((blocks < 0) | (blocks >= shape[0])).any():
        raise ValueError("it has a cut of a subproblem that is not there")
    parts = tuple(arrays[f"{kind}_{part}"] for part in ("slopes", "columns", "starts"))
    slopes = csr_array(parts, shape=(len(blocks), shape[1]))
    slopes.check_format()
    return Cuts(blocks, arrays[f"{kind}_constants"].reshape(len(blocks)), slopes)
