"""What the steps of an iteration work with."""

from dataclasses import dataclass, field
from functools import cached_property

from cebd import events
from cebd.benders.assembly import Assembly
from cebd.benders.budgets import Budgets, find_budgets
from cebd.benders.master import Master
from cebd.benders.narrator import Narrator
from cebd.benders.state import State
from cebd.benders.surprise import Surprise
from cebd.benders.tactics import Tactics
from cebd.control import Control
from cebd.pool.base import Pool
from cebd.problem import Problem
from cebd.settings import Settings


class Verdict(Exception):
    """The problem has no optimum."""

    def __init__(self, status: events.Status, message: str) -> None:
        super().__init__(message)
        self.status: events.Status = status


@dataclass(eq=False)
class Context:
    """Beyond `state`, it holds only what can be worked out again."""

    state: State
    control: Control
    pool: Pool
    narrator: Narrator
    tactics: Tactics = field(default_factory=Tactics)
    violated: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """The rows that each block last missed."""
    unfinished: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """The same, for the blocks that the last iteration could neither solve nor prove infeasible."""
    known_bounded: bool = False
    coarse_loaded: bool | None = None
    """Which blocks the workers hold."""
    crossed: bool = False
    """Whether a bound has proved false since the run was started or resumed."""

    def __post_init__(self) -> None:
        self._assembly = Assembly(self.state, self.control)
        self._surprise = Surprise(self.problem, self.state.store)

    @property
    def surprise(self) -> Surprise:
        if self._surprise.store is not self.state.store:
            self._surprise = Surprise(self.problem, self.state.store)
        return self._surprise

    @property
    def problem(self) -> Problem:
        return self.state.problem

    @property
    def settings(self) -> Settings:
        return self.control.settings

    @cached_property
    def budgets(self) -> Budgets:
        return find_budgets(self.problem)

    @property
    def master(self) -> Master:
        """The present method's master, with every stored round in it."""
        return self._assembly.master(self.tactics.method)

    @property
    def converged(self) -> bool:
        """Whether the stage's gap is within the tolerance."""
        return self.state.marks.certified and self.state.gap <= self.settings.tol

    def decide(self, topic: str, choice: str, reason: str) -> None:
        """Make a choice that the user did not, and tell of it if it is news."""
        if self.state.marks.decisions.get(topic) != choice:
            self.state.marks.decisions[topic] = choice
            self.narrator.decision(choice, reason)
