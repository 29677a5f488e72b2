"""Where an iteration stands in the run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    regrouping: bool
    """Iteration 0 and every `regroup_every`-th after it."""
    warming_up: bool
    """One of the first `warm_start` iterations."""
    integer_stage: bool
