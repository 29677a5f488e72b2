"""Size limits, well above real use. Each is checked before the memory for it is taken."""

from cebd.errors import InputError

LIMITS = {
    "zones": 1_000,
    "lines": 10_000,
    "resources": 20_000,
    "other rows": 200_000,
    "hours in a weather year": 100_000,
    "weather years": 200,
    "hourly values": 500_000_000,
    "rows in a file": 2_000_000,
    "columns in a table": 25_000,
    "cells in a table": 100_000_000,
    "MB in a table": 500,
    "MB in a settings file": 10,
}


def check_limit(what: str, count: float, place: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{place}: over the limit of {LIMITS[what]:,} {what}")
