"""Decides when to group the blocks, and keeps every grouping that was made."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from cebd.benders.choices import Strategy
from cebd.benders.cuts.store import CutStore
from cebd.benders.grouping import clustering, features, partition
from cebd.benders.grouping.partition import Grouping
from cebd.methods.base import Schedule
from cebd.problem import Floats, Ints, Problem

Basis: TypeAlias = Literal["all", "inputs", "duals"]

# Groups that only the user sees are made from this many blocks on.
_WORTH_SHOWING = 8


class Recipe(NamedTuple):
    """What a grouping was made from and with."""

    basis: Basis
    groups: int = 1
    seed: int = 0
    scaled: bool = False
    clustering: str = "kmeans"
    patience: int = 10


class Regrouping(NamedTuple):
    basis: Basis
    grouping: Grouping
    moved: int
    projection: Floats


class Grouper:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.groupings: dict[int, Grouping] = {}
        """By the iteration that made them."""
        self.recipe: Recipe | None = None
        """Of the latest, unless that was only for show."""

    @property
    def labels(self) -> dict[int, Ints]:
        return {iteration: grouping.labels for iteration, grouping in self.groupings.items()}

    @property
    def latest(self) -> Grouping | None:
        return next(reversed(self.groupings.values()), None)

    def adopt(self, iteration: int, grouping: Grouping) -> None:
        """Keep a grouping that was made for group solves, by no method's recipe."""
        self.groupings[iteration], self.recipe = grouping, None

    def representatives(self) -> list[int]:
        return sorted(next(reversed(self.groupings.values())).representatives.tolist())

    def is_stale(self, strategy: Strategy) -> bool:
        """Whether the method groups, and the latest grouping is not of its kind and size."""
        return _recipe(strategy) not in (None, self.recipe)

    def due(
        self, strategy: Strategy, schedule: Schedule, iterations: int, solved: int
    ) -> Basis | None:
        """What to group by after this iteration's solves, if anything."""
        method = strategy.method
        if method.groups_by != "none":
            wanted = self.is_stale(strategy) or method.regroups(schedule)
            return method.groups_by if wanted else None
        shown = strategy.shows_groups and solved == len(self._problem.blocks) >= _WORTH_SHOWING
        due = max(self.groupings) + strategy.regroup_every if self.groupings else 0
        return "duals" if shown and iterations > max(1, due) else None

    def needs_import(self, basis: Basis, strategy: Strategy) -> bool:
        """Whether regrouping would first have to wait for `clustering.load`."""
        clusters = basis != "all" and 1 < strategy.groups < len(self._problem.blocks)
        return clusters and not clustering.is_loaded()

    def regroup(
        self, basis: Basis, strategy: Strategy, store: CutStore, wait: Callable[[], None]
    ) -> Regrouping:
        iteration, recipe = len(store.rounds) - 1, _recipe(strategy)
        if basis == "inputs":
            data = features.input_features(self._problem)
        elif strategy.scaled_features:
            cuts, point = store.completed(iteration), store.rounds[-1].point
            data = features.scaled_features(self._problem, cuts, point)
        else:
            data = features.dual_features(self._problem, store.completed(iteration))
        groups = 1 if basis == "all" else strategy.groups
        patience = strategy.patience if recipe else 0
        labels = clustering.cluster(
            data, groups, strategy.seed, wait, algorithm=strategy.clustering, patience=patience
        )
        made, moved = partition.regroup(data, labels, self.latest)
        self.groupings[iteration], self.recipe = made, recipe
        return Regrouping(basis, made, moved, partition.projection(data))


def _recipe(strategy: Strategy) -> Recipe | None:
    basis = strategy.method.groups_by
    if basis == "none" or basis == "all":
        return Recipe(basis) if basis == "all" else None
    scaled = basis == "duals" and strategy.scaled_features
    return Recipe(
        basis, strategy.groups, strategy.seed, scaled, strategy.clustering, strategy.patience
    )
