"""Keep within the memory that a login node allows a process, and say when it is too little."""

import ctypes
import os
import re
import resource

from cebd.errors import CebdError

_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")
ONE_THREAD = {f"{library}_THREADS": "1" for library in (*_LIBRARIES, "POLARS_MAX")}
"""Environment that stops numerical libraries from starting a thread for each core."""

# Returns freed memory to the system. Only glibc has it, and only glibc needs it.
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)
# Memory is returned only above this peak: a small process would just fetch its pages again.
_LARGE_KB = 400_000

_M_ARENA_MAX = -8
_LIMITS = {resource.RLIMIT_AS: "ulimit -v", resource.RLIMIT_DATA: "ulimit -d"}
_ENOUGH_MB = 700
"""For the libraries and a small case."""
_ROOMY_MB = 16_000  # under a limit as high as this, threads keep their own arenas
# How the loader, the C and C++ libraries, Python and the workers say that a limit was met.
_SYMPTOMS = re.compile(
    "failed to map segment|cannot map zero-fill pages|cannot allocate (?:memory|TLS)|bad_alloc"
    "|can't start new thread|a worker ran out of memory|MemoryError|memory allocation still failed",
    re.IGNORECASE,
)


def release_memory() -> None:
    if _TRIM and resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > _LARGE_KB:
        _TRIM(0)


def spare_address_space() -> None:
    """Under a limit, stop glibc from reserving 64 MB for each thread, here and in workers."""
    limit = _limit()
    if _TRIM and limit and limit[0] < _ROOMY_MB and "MALLOC_ARENA_MAX" not in os.environ:
        os.environ["MALLOC_ARENA_MAX"] = "1"
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def tight_limit() -> str | None:
    """A warning, if a process may not have even the memory that a small case takes."""
    if (limit := _limit()) and limit[0] < _ENOUGH_MB:
        return f"{_in_words(limit)}, and below {_ENOUGH_MB} MB cebd may fail or hang"
    return None


def out_of_memory(error: BaseException) -> CebdError | None:
    """The error to show instead, if this one comes of a lack of memory."""
    if not (limit := _limit()):
        advice = "out of memory: try fewer workers, or a machine that has more"
        return CebdError(advice) if isinstance(error, MemoryError) else None
    # A library that could not be loaded is often reported as something else, such as missing.
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    cause = f"since {_in_words(limit)}: raise the limit, or use a batch job"
    if any(isinstance(link, MemoryError) for link in chain):
        return CebdError(f"out of memory, {cause}")
    if symptom := _SYMPTOMS.search(" ".join(map(str, chain))):
        return CebdError(f"probably out of memory ({symptom[0]}), {cause}")
    return None


def with_limit(message: str) -> str:
    """The message of a failure with no known cause, and the limit that could be the cause."""
    limit = _limit()
    return f"{message}; it may lack memory, since {_in_words(limit)}" if limit else message


def _limit() -> tuple[int, str] | None:
    """The tightest limit on this process's memory in MB, and the command that sets it."""
    limits = ((resource.getrlimit(kind)[0], name) for kind, name in _LIMITS.items())
    finite = ((size // 10**6, name) for size, name in limits if size != resource.RLIM_INFINITY)
    return min(finite, default=None)


def _in_words(limit: tuple[int, str]) -> str:
    return f"{limit[1]} allows each process only {limit[0]:,} MB"
