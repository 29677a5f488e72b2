"""Cuts for the blocks that were not solved, from the duals of those that were.

Whether duals are feasible depends only on a block's matrix, its costs and which of its bounds are
finite. Blocks that agree in those form a family. Within it, any block's duals give a valid cut for
every other, from that one's own bounds and technology matrix, with no solve.
"""

from collections import defaultdict
from collections.abc import Sequence
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.cuts.store import Cuts
from cebd.certify.checks import ROUNDING, doubt, views
from cebd.problem import Block, Floats, Ints
from cebd.subproblem.result import Results

_SIDES = ("row_lower", "row_upper", "lower", "upper")


def families(blocks: Sequence[Block]) -> list[Ints]:
    """The sets of two or more blocks that can use each other's duals."""
    digests: dict[tuple[int, bool], bytes] = {}

    def digest(array: Floats | csr_array, *, finite: bool = False) -> bytes:
        if (key := (id(array), finite)) not in digests:
            if isinstance(array, csr_array):
                parts = [array.data, array.indices.astype(np.int64), array.indptr.astype(np.int64)]
            else:
                parts = [np.isfinite(array) if finite else np.asarray(array, float) + 0.0]
            digests[key] = blake2b(b"".join(part.tobytes() for part in parts)).digest()
        return digests[key]

    found: defaultdict[object, list[int]] = defaultdict(list)
    for index, block in enumerate(blocks):
        if block.weight > 0:
            bounds = (digest(getattr(block, side), finite=True) for side in _SIDES)
            shapes = block.matrix.shape, block.technology.shape
            found[*shapes, digest(block.matrix), digest(block.cost), *bounds].append(index)
    return [np.array(members) for members in found.values() if len(members) > 1]


class Duals(NamedTuple):
    """What a family needs of some solves, with a row for each."""

    constants: Floats
    """Of the solved block's own cut."""
    origins: Floats
    """That block's values of the bounds in which members differ."""
    factors: Floats
    """What a unit more of each of those bounds adds to the constant."""
    doubts: Floats
    """How wrong each factor may be."""
    slopes: Floats
    """From the technology entries that all members agree on."""
    masses: Floats
    """The sizes of the terms of those slopes, added up."""
    held: Floats
    """The duals at the other entries."""


class Family:
    """The numbers in which its members differ, with a row for each member."""

    def __init__(self, blocks: Sequence[Block], members: Ints) -> None:
        self.members, own = members, [blocks[index] for index in members]
        self._block, self._places = own[0], {index: at for at, index in enumerate(members.tolist())}
        self._weights = np.array([block.weight for block in own])
        self._links = np.array([block.link for block in own], dtype=np.int64)
        self._varying, bounds = zip(
            *(_differing([getattr(block, side) for block in own]) for side in _SIDES), strict=True
        )
        self._bounds = np.column_stack([*bounds, [block.offset for block in own]])
        self._common, self._rows, self._columns, self._entries = _split(own)
        places = np.arange(len(self._columns))
        shape = len(places), self._links.shape[1]
        self._by_column = csr_array((np.ones(len(places)), (places, self._columns)), shape)

    def digested(self, results: Results) -> Duals | None:
        """What the members' results have to give, if any of them has duals."""
        sources = {i: r for i, r in results.items() if i in self._places and r.duals is not None}
        if not sources:
            return None
        duals = np.array([result.duals for result in sources.values()])
        return Duals(
            np.array([result.constant for result in sources.values()]),
            self._bounds[[self._places[index] for index in sources]],
            *self._factors(duals),
            slopes=-(duals @ self._common),
            masses=np.abs(duals) @ abs(self._common),
            held=duals[:, self._rows],
        )

    def cuts(self, point: Floats, duals: Duals) -> Cuts:
        """Each member's highest cut at the point, among those that the duals give."""
        linked = point[self._links]
        moved = self._entries * linked[:, self._columns]
        heights = self._bounds @ duals.factors.T + linked @ duals.slopes.T - moved @ duals.held.T
        best = np.argmax(heights + duals.constants - _dots(duals.factors, duals.origins), axis=1)

        # The choice may be rough. The cut itself is worked out again, and pays for its round-off.
        own = Duals(*(part[best] for part in duals))
        change = self._bounds - own.origins
        error = np.abs(own.constants) + _dots(np.abs(own.held), np.abs(moved))
        error += _dots(own.masses, np.abs(linked))
        constants = own.constants + _dots(own.factors, change)
        constants -= _dots(own.doubts, np.abs(change)) + 2 * ROUNDING * error
        slopes = own.slopes - (own.held * self._entries) @ self._by_column
        return self._weighted(constants, slopes, len(point))

    def _factors(self, duals: Floats) -> tuple[Floats, Floats]:
        """What a unit of each differing bound adds to the duals' cut, and how wrong that may be."""
        block, (below, above, lower, upper) = self._block, self._varying
        factors = [duals[:, below].clip(0), duals[:, above].clip(max=0)]
        doubts = [2 * ROUNDING * np.abs(factor) for factor in factors]
        matrix = views(block.matrix)
        for columns, sign in ((lower, 1), (upper, -1)):
            reduced = mass = np.empty((len(duals), 0))
            if len(columns):
                reduced = (block.cost - (matrix.transposed @ duals.T).T)[:, columns]
                mass = np.abs(block.cost) + (matrix.transposed_sizes @ np.abs(duals).T).T
                mass = mass[:, columns]
            factors.append(sign * (sign * reduced).clip(0))
            doubts.append(doubt(reduced, mass))
        one = np.ones((len(duals), 1))
        return np.hstack([*factors, one]), np.hstack([*doubts, 2 * ROUNDING * one])

    def _weighted(self, constants: Floats, slopes: Floats, width: int) -> Cuts:
        starts = np.arange(len(slopes) + 1, dtype=np.int32) * slopes.shape[1]
        entries = (self._weights[:, None] * slopes).ravel()
        matrix = csr_array(
            (entries, self._links.astype(np.int32).ravel(), starts), (len(slopes), width)
        )
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return Cuts(self.members, self._weights * constants, matrix)


def _dots(one: Floats, other: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", one, other)
    return products


def _differing(vectors: list[Floats]) -> tuple[Ints, Floats]:
    """The places in which the vectors differ, and each vector's values there."""
    differs = np.zeros(len(vectors[0]), dtype=bool)
    for vector in {id(vector): vector for vector in vectors}.values():
        differs |= vector != vectors[0]
    places = np.flatnonzero(differs)
    return places, np.array([vector[places] for vector in vectors], dtype=float)


def _split(blocks: list[Block]) -> tuple[csr_array, Ints, Ints, Floats]:
    """The technology entries that all agree on; and the rows, columns and values of the rest."""
    matrices, first = [block.technology for block in blocks], blocks[0].technology
    width = max(first.shape[1], 1)

    def places(matrix: csr_array) -> Ints:
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        places: Ints = rows * width + matrix.indices
        return places

    def same_pattern(matrix: csr_array) -> bool:
        pairs = (matrix.indptr, first.indptr), (matrix.indices, first.indices)
        return all(one is other or np.array_equal(one, other) for one, other in pairs)

    if first.has_canonical_format and all(map(same_pattern, matrices)):
        pattern, values = places(first), [matrix.data for matrix in matrices]
    else:
        each = [places(matrix) for matrix in matrices]
        pattern = np.unique(np.concatenate(each))
        values = [
            np.bincount(np.searchsorted(pattern, own), matrix.data, len(pattern)).astype(float)
            for own, matrix in zip(each, matrices, strict=True)
        ]
    varying, entries = _differing(values)
    rows, columns = np.divmod(pattern, width)
    common = values[0].astype(float)
    common[varying] = 0
    return (
        csr_array((common, (rows, columns)), first.shape),
        rows[varying],
        columns[varying],
        entries,
    )
