"""Compiled expressions: linear in the variables, with coefficients that are linear in the inputs.

Workers import this module, so it must stay free of Pyomo.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cebd.problem import Bools, Floats

Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Bilinear:
    """A sparse matrix to which each term adds `value * inputs[input]` at (`row`, `column`).

    `inputs[0]` is always 1, for the terms that depend on no input.
    """

    shape: tuple[int, int]
    row: Indices
    column: Indices
    input: Indices
    value: Floats

    def rows(self, stop: int) -> "Bilinear":
        return replace(self._only(self.row < stop), shape=(stop, self.shape[1]))

    def columns(self, start: int, stop: int) -> "Bilinear":
        kept = (self.column >= start) & (self.column < stop)
        shape = self.shape[0], stop - start
        column = self.column[kept] - np.int32(start)
        return Bilinear(shape, self.row[kept], column, self.input[kept], self.value[kept])

    def times(self, inputs: Floats, vector: Floats) -> Floats:
        constant, varying = self._split
        terms = varying.value * inputs[varying.input] * vector[varying.column]
        product: Floats = constant @ vector + _add_up(varying.row, terms, self.shape[0])
        return product

    def column_sums(self, inputs: Floats) -> Floats:
        return _add_up(self.column, self.value * inputs[self.input], self.shape[1])

    def at(self, inputs: Floats) -> csr_array:
        """The matrix for these inputs. All that are made here share their index arrays."""
        slot, indices, pointers = self._pattern
        entries = _add_up(slot, self.value * inputs[self.input], len(indices))
        return csr_array((entries, indices, pointers), shape=self.shape)

    def _only(self, kept: Bools) -> "Bilinear":
        terms = self.row[kept], self.column[kept], self.input[kept], self.value[kept]
        return Bilinear(self.shape, *terms)

    @cached_property
    def _split(self) -> tuple[csr_array, "Bilinear"]:
        """The terms with no input, as a matrix that multiplies quickly, and the rest."""
        return self._only(self.input == 0).at(np.ones(1)), self._only(self.input != 0)

    @cached_property
    def _pattern(self) -> tuple[Indices, Indices, Indices]:
        width = max(self.shape[1], 1)
        cells, slot = np.unique(
            self.row.astype(np.int64) * width + self.column, return_inverse=True
        )
        pointers = np.searchsorted(cells // width, np.arange(self.shape[0] + 1))
        return slot.astype(np.int32), (cells % width).astype(np.int32), pointers.astype(np.int32)


def _add_up(index: Indices, terms: Floats, length: int) -> Floats:
    return np.bincount(index, terms, length).astype(np.float64, copy=False)
