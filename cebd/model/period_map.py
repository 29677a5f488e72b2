"""The order of the year's periods, through which seasonal storage carries its level."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cebd.case.schema import EXACT, Case


@dataclass(frozen=True)
class PeriodMap:
    """The same in every weather year. All indices are from 0."""

    representatives: tuple[int, ...]
    """For each period of the year, which of the year's subproblems stands for it."""
    origins: tuple[int, ...]
    """For each of those subproblems, which period of the year it is."""
    rule: str = EXACT

    @property
    def is_complete(self) -> bool:
        """Whether every period of the year is solved."""
        return len(self.origins) == len(self.representatives)

    @property
    def counts(self) -> list[int]:
        """How many periods of the year each subproblem stands for."""
        counts = Counter(self.representatives)
        return [counts[index] for index in range(len(self.origins))]

    def sampled(self, chosen: Sequence[int]) -> "PeriodMap":
        """With only the chosen subproblems, each of which takes over from its neighbours."""
        nearest = nearest_chosen(len(self.origins), len(chosen))
        return replace(
            self,
            representatives=tuple(nearest[index] for index in self.representatives),
            origins=tuple(self.origins[index] for index in chosen),
        )


def nearest_chosen(total: int, count: int) -> list[int]:
    """For each of `total` periods, which of `count` evenly spread ones stands for it."""
    return [(2 * index + 1) * count // (2 * total) for index in range(total)]


def map_periods(case: Case, count: int, hours: int) -> PeriodMap:
    """The map of a case whose series are cut into `count` periods of `hours`."""
    if not case.period_map:
        whole = len(case.period_weights) == count or case.hours == hours
        every = tuple(range(count))
        return PeriodMap(every, every, case.seasonal_rule if whole else EXACT)
    own = len(case.period_weights)
    origins = case.period_origins or [case.period_map.index(n + 1) + 1 for n in range(own)]
    parts = count // own

    def cut(numbers: Sequence[int]) -> tuple[int, ...]:
        return tuple((number - 1) * parts + part for number in numbers for part in range(parts))

    # GenX's and Macro's rules treat a period's first hour apart, so they need the periods whole.
    return PeriodMap(cut(case.period_map), cut(origins), EXACT if parts > 1 else case.seasonal_rule)
