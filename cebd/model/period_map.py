"""The order of the year's periods, through which seasonal storage carries its level."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cebd.case.schema import EXACT, GENX_RULES, Case


@dataclass(frozen=True)
class PeriodMap:
    """The same in every weather year. All indices are from 0."""

    representatives: tuple[int, ...]
    """For each period of the year, which of the year's subproblems stands for it."""
    origins: tuple[int | None, ...]
    """For each of those subproblems, which period of the year it is. GenX's clustering may leave
    one that is none of them, and then only its change of level counts."""
    rule: str = EXACT

    @property
    def is_complete(self) -> bool:
        """Whether every period of the year is solved."""
        return not any(self.others)

    @property
    def counts(self) -> list[int]:
        """How many periods of the year each subproblem stands for."""
        counts = Counter(self.representatives)
        return [counts[index] for index in range(len(self.origins))]

    @property
    def others(self) -> list[int]:
        """How many of those are not the subproblem itself."""
        pairs = zip(self.counts, self.origins, strict=True)
        return [count - (origin is not None) for count, origin in pairs]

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
    parts, origins = count // own, case.period_origins or (0,) * own
    # GenX's and Macro's rules treat a period's first hour apart, so they need the periods whole.
    rule = EXACT if parts > 1 else case.seasonal_rule

    def cut(numbers: Sequence[int]) -> tuple[int, ...]:
        return tuple((number - 1) * parts + part for number in numbers for part in range(parts))

    if case.period_origins and rule in GENX_RULES:
        return PeriodMap(cut(case.period_map), tuple(n - 1 if n else None for n in origins), rule)
    filled = [origin or case.period_map.index(n) + 1 for n, origin in enumerate(origins, 1)]
    return PeriodMap(cut(case.period_map), cut(filled), rule)
