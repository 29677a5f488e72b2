"""One object for equal arrays, since blocks with the same matrix share a HiGHS model and bases."""

import hashlib
from typing import Any, TypeVar, cast

from scipy.sparse import issparse

T = TypeVar("T")


class Shared:
    def __init__(self) -> None:
        self._seen: dict[tuple[Any, ...], Any] = {}

    def __call__(self, array: T) -> T:
        """The first array or sparse matrix given that equals this one."""
        given: Any = array
        parts = (given.indptr, given.indices, given.data) if issparse(given) else (given,)
        digest = hashlib.blake2b()
        for part in parts:
            digest.update(part.tobytes())
        return cast(T, self._seen.setdefault((given.shape, given.dtype, digest.digest()), array))
