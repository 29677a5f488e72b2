"""What a method may choose. The loop does the rest."""

from dataclasses import dataclass
from typing import ClassVar, Literal


@dataclass(frozen=True)
class Schedule:
    """Where an iteration stands in the run."""

    regrouping: bool
    """Iteration 0 and every `regroup_every`-th after it."""
    warming_up: bool
    """One of the first `warm_start` iterations."""
    integer_stage: bool


class Method:
    """Chooses which blocks to solve, how to partition them, and the recourse variables."""

    name: ClassVar[str]
    summary: ClassVar[str]
    uses: ClassVar[frozenset[str]] = frozenset()
    """Which of `groups`, `regroup_every`, `warm_start` and `seed` it reads."""
    groups_by: ClassVar[Literal["none", "all", "inputs", "duals"]] = "none"
    """No grouping, one group of all blocks, or k-means on the input data or on the duals."""
    grouped_cuts: ClassVar[bool] = False
    """One cut for each group and iteration, instead of one for each block."""
    shared_recourse: ClassVar[bool] = False
    """One recourse variable for each group, instead of one for each block."""

    def solves_all(self, schedule: Schedule) -> bool:
        """Whether to solve every block in this iteration, or only each group's representative."""
        return True

    def regroups(self, schedule: Schedule) -> bool:
        """Whether to replace the present grouping after this iteration's solves."""
        return self.groups_by == "duals" and schedule.regrouping
