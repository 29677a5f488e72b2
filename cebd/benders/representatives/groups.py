"""Group the blocks of each kind, and choose who represents each group."""

from collections.abc import Callable

import numpy as np

from cebd.benders.choices import Strategy
from cebd.benders.coupling import shared_columns
from cebd.benders.cuts.store import Cuts
from cebd.benders.grouping import clustering, features, partition
from cebd.benders.grouping.grouper import Regrouping
from cebd.benders.grouping.partition import Grouping
from cebd.problem import Floats, Ints, Problem

# Tuned on the bundled cases.
# Beyond this multiple of the median distance from the median block, distances count by their root.
_USUAL = 2.0
# A member may represent its group if it has this share of the most cuts that any member has.
_SEASONED = 0.8


def regrouped(
    problem: Problem,
    kinds: Ints,
    duals: tuple[Cuts, Floats] | None,
    solves: Ints,
    previous: Grouping | None,
    strategy: Strategy,
    wait: Callable[[], None],
) -> Regrouping:
    """Groups by every block's cut at a point, or by the inputs if there are no `duals` yet.

    `solves` says how often each block was solved of late. Its cuts make it the better choice.
    """
    data = _earnings(problem, *duals) if duals else features.input_features(problem)
    made, moved = partition.regroup(data, _labels(data, kinds, strategy, wait), previous)
    chosen = []
    for group in range(len(made)):
        members = np.flatnonzero(made.labels == group)
        distances = np.linalg.norm(data[members] - data[members].mean(axis=0), axis=1)
        seasoned = solves[members] >= _SEASONED * solves[members].max()
        chosen.append(members[np.where(seasoned, distances, np.inf).argmin()])
    grouping = Grouping(made.labels, np.array(chosen, dtype=np.int64))
    return Regrouping("duals" if duals else "inputs", grouping, moved, partition.projection(data))


def _earnings(problem: Problem, cuts: Cuts, point: Floats) -> Floats:
    """What each shared column earns in each block, and the block's cost, less the median block's.

    In an hour of scarcity that is thousands of times the usual. Such outliers are drawn in, so that
    they get groups of their own without leaving only one for all other blocks.
    """
    columns = np.flatnonzero(shared_columns(problem))
    sizes = np.abs(point[columns])
    # What is not built still tells blocks apart.
    earned = cuts.slopes[:, columns].toarray() * (
        sizes + sizes.sum() / (10 * len(sizes) + 1) + 1e-9
    )
    earned = np.column_stack([earned, np.nan_to_num(cuts.at(point), neginf=0)])
    earned /= np.array([[block.weight or 1.0] for block in problem.blocks])
    earned -= np.median(earned, axis=0)
    lengths = np.linalg.norm(earned, axis=1, keepdims=True)
    usual = _USUAL * (np.median(lengths) or lengths.max() or 1.0)
    drawn_in: Floats = earned / usual / np.sqrt(np.maximum(lengths / usual, 1))
    return drawn_in


def _labels(data: Floats, kinds: Ints, strategy: Strategy, wait: Callable[[], None]) -> Ints:
    """Each kind gets one group, and a share of the rest in proportion to its blocks."""
    sizes = np.bincount(kinds)
    spare = max(strategy.groups - len(sizes), 0)
    counts = 1 + np.diff(np.cumsum(sizes) * spare // len(kinds), prepend=0)
    labels, used = np.empty(len(kinds), dtype=np.int64), 0
    for kind, count in enumerate(counts.tolist()):
        members = np.flatnonzero(kinds == kind)
        own = clustering.cluster(
            data[members], count, strategy.seed, wait, algorithm=strategy.clustering
        )
        labels[members], used = used + own, used + own.max() + 1
    return labels
