"""Pickle a long array as its differences from an earlier one that is much like it.

Blocks of one model have the same bounds and coefficients but for a few inputs. Sent whole, thirty
weather years of them are gigabytes, which sender and receiver would each hold twice.
"""

import io
import pickle
from collections import defaultdict
from typing import Any

import numpy as np

from cebd.problem import Floats, Ints

# Set by judgement, since they change only the bytes sent. A shorter array is not worth comparing.
_LONG = 1000
# An array is compared with this many earlier ones of its length, and may differ in this share.
_MODELS, _ALIKE = 6, 0.25


def packed(value: object) -> bytes:
    """What `pickle.loads` turns back into the value, bit for bit and with the same sharing."""
    stream = io.BytesIO()
    _Packer(stream).dump(value)
    return stream.getvalue()


class _Packer(pickle.Pickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._models: defaultdict[int, list[Floats]] = defaultdict(list)
        self._patches: set[int] = set()

    def reducer_override(self, value: Any) -> Any:
        plain = type(value) is np.ndarray and value.ndim == 1 and value.dtype == np.float64
        if not plain or len(value) < _LONG or id(value) in self._patches:
            return NotImplemented
        models = self._models[len(value)]
        for place, model in enumerate(models):
            places = np.flatnonzero(value.view(np.int64) != model.view(np.int64))
            if len(places) < _ALIKE * len(value):
                models.insert(0, models.pop(place))
                # The pickler's memo keeps the patch alive, so that its id cannot come round again.
                self._patches.add(id(patch := value[places]))
                return _patched, (model, places.astype(np.int32), patch)
        models[:] = [value, *models[: _MODELS - 1]]
        return NotImplemented


def _patched(model: Floats, places: Ints, patch: Floats) -> Floats:
    array = model.copy()
    array[places] = patch
    return array
