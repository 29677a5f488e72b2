"""What a pool asks of a worker, and how the worker answers. Each request has one reply."""

import pickle
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from cebd.errors import CebdError, SolverError
from cebd.pool.packing import packed
from cebd.problem import Floats
from cebd.subproblem.result import BlockResult
from cebd.subproblem.solver import BlockSolver


@dataclass(frozen=True)
class Solve:
    """Solve `blocks` in order until `seconds` have passed, and at least one of them."""

    point: Floats
    blocks: list[int]
    seconds: float
    drop: list[int]
    add: bytes
    """Blocks by their index, in one pickle, so that arrays which they share stay shared. It is
    opened only once the others are dropped, which leaves room for them."""
    prices: Floats | None = None
    barrier: bool = False
    duals: bool = False


@dataclass(frozen=True)
class Call:
    function: Callable[..., Any]
    args: tuple[Any, ...]


def encode(request: Solve | Call) -> bytes:
    return packed(request)


def decode(reply: bytes) -> Any:
    """What the worker returned; raises what it raised."""
    value, error = pickle.loads(reply)
    if error is not None:
        raise error
    return value


class Desk:
    """The worker's side: it keeps the blocks and their bases between requests."""

    def __init__(self) -> None:
        self._solver = BlockSolver({})

    def answer(self, request: bytes) -> bytes:
        try:
            asked = pickle.loads(request)
            del request  # It is as large as the blocks in it.
            value = self._solve(asked) if isinstance(asked, Solve) else _call(asked)
            return packed((value, None))
        except Exception as error:
            return pickle.dumps((None, _portable(error)))

    def _solve(self, request: Solve) -> list[BlockResult]:
        if request.drop:
            self._solver.drop(request.drop)
        if request.add:
            self._solver.add(pickle.loads(request.add))
        self._solver.barrier = request.barrier
        results = []
        deadline = time.monotonic() + request.seconds
        for block in request.blocks:
            results.append(self._solver.solve(block, request.point, request.prices, request.duals))
            if time.monotonic() >= deadline:
                break
        return results


def _call(request: Call) -> Any:
    # HiGHS fixes its number of threads for each thread that calls it, so the job gets a new one.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(request.function, *request.args).result()


def _portable(error: Exception) -> Exception:
    """The error in a form that the parent can unpickle, with its traceback if it is a bug."""
    if isinstance(error, MemoryError):
        return SolverError("a worker ran out of memory")
    if not isinstance(error, CebdError):
        error.add_note("In a worker:\n" + "".join(traceback.format_exception(error)))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError("".join(traceback.format_exception_only(error)))
    return error
