"""How far GenX and Macro carry stored energy, and the period maps by which they do it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from cebd.errors import InputError
from cebd.tables.limits import check_limit
from cebd.tables.table import CsvTable

LONG_DURATION = "LongDurationStorage"
WITHOUT_MAP = "--wrap-storage solves the case without a period map"


@dataclass
class StorageCycle:
    period_hours: int
    periods: int
    wraps: bool
    """Whether the user wants all storage to wrap within each subproblem."""
    linked: bool = False
    """Whether the source carries any storage across its periods."""

    @property
    def hours(self) -> float:
        """How far the source carries the storage that the model does not."""
        return inf if self.linked and self.wraps else self.period_hours

    @property
    def needs_map(self) -> bool:
        return self.linked and not self.wraps

    def add(self, *, long_duration: bool) -> bool:
        """Note a store, and say whether it is seasonal. A single period carries every one."""
        self.linked |= long_duration and self.periods > 1
        return not self.wraps and (long_duration or self.periods == 1)


def order_periods(
    table: CsvTable, own: Sequence[float], indices: Sequence[float], count: int, *, strict: bool
) -> dict[str, tuple[int, ...]]:
    """A case's `period_map` and `period_origins`.

    For each period of the year, `own` has its representative's number in the year, and `indices`
    has that one's place among the `count` in the series. Unless `strict`, a representative's own
    period may belong to another, as GenX's clustering sometimes leaves it.
    """
    check_limit("hours in a weather year", len(own), table.name)
    origins = []
    for index in range(1, count + 1):
        rows = [n for n, pair in enumerate(zip(own, indices, strict=True), 1) if pair == (n, index)]
        if not rows and not strict and index in indices:
            rows = [0]
        if len(rows) != 1:
            raise InputError(
                f"{table.where('Rep_Period')}: expected representative period {index} to stand for "
                f"itself in one row, found {len(rows)}; {WITHOUT_MAP}"
            )
        origins += rows
    return {"period_map": tuple(map(int, indices)), "period_origins": tuple(origins)}
