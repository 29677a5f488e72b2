"""Give freed memory back to the system, since login nodes limit what a process holds."""

import ctypes
import resource

# Only glibc has it, and only glibc keeps so much.
_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)
# A small process would gain nothing, and pay for fetching its pages again.
_LARGE_KB = 400_000


def release_memory() -> None:
    if _TRIM and resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > _LARGE_KB:
        _TRIM(0)
