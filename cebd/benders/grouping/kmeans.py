"""Partition the blocks by k-means."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cebd.problem import Floats, Ints

# The most restarts, as in the paper, and how many may bring no gain (the paper waits for 50).
_RESTARTS, _PATIENCE = 300, 10


@dataclass(frozen=True, eq=False)
class Grouping:
    labels: Ints
    """Each block's group, from 0 on. No group is empty."""
    representatives: Ints
    """Each group's member nearest its centroid."""

    def __len__(self) -> int:
        return len(self.representatives)


def cluster(
    features: Floats, groups: int, seed: int, wait: Callable[[], None], *, restart: bool
) -> Ints:
    """Labels from k-means, or from its best restart; fewer groups if few rows are distinct."""
    distinct, inverse = np.unique(features, axis=0, return_inverse=True)
    if len(distinct) <= groups:
        return inverse.ravel().astype(np.int64)
    if groups == 1:
        return np.zeros(len(features), dtype=np.int64)

    # Late, because the import takes seconds and some runs never cluster.
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    random = np.random.RandomState(seed)
    best, idle = None, 0
    with threadpool_limits(1), warnings.catch_warnings():
        # Rows that differ by round-off alone can leave a group empty, which is harmless.
        warnings.simplefilter("ignore", ConvergenceWarning)
        for _ in range(_RESTARTS if restart else 1):
            wait()
            fit = KMeans(groups, n_init=1, random_state=random).fit(features)
            idle += 1
            if best is None or fit.inertia_ < best.inertia_ * (1 - 1e-6):
                best, idle = fit, 0
            if idle == _PATIENCE:
                break
    assert best is not None
    return np.unique(best.labels_, return_inverse=True)[1].astype(np.int64)


def regroup(features: Floats, labels: Ints, previous: Grouping | None) -> tuple[Grouping, int]:
    """The grouping with these labels, numbered like the previous one, and how many blocks moved."""
    moved = 0
    if previous is not None:
        labels, moved = _renumber(labels, previous.labels)
    representatives = []
    for group in range(labels.max() + 1):
        members = np.flatnonzero(labels == group)
        distances = np.linalg.norm(features[members] - features[members].mean(axis=0), axis=1)
        representatives.append(members[distances.argmin()])
    return Grouping(labels, np.array(representatives, dtype=np.int64)), moved


def projection(features: Floats) -> Floats:
    """The points on their first two principal components."""
    centred = features - features.mean(axis=0)
    left, spreads, _ = np.linalg.svd(centred, full_matrices=False)
    points: Floats = np.pad(left * spreads, ((0, 0), (0, 1)))[:, :2]
    return points


def _renumber(labels: Ints, previous: Ints) -> tuple[Ints, int]:
    from scipy.optimize import linear_sum_assignment

    groups = labels.max() + 1
    overlap = np.zeros((groups, max(groups, previous.max() + 1)))
    np.add.at(overlap, (labels, previous), 1)
    new, old = linear_sum_assignment(overlap, maximize=True)
    numbers = np.argsort(np.argsort(old))
    return numbers[labels].astype(np.int64), len(labels) - int(overlap[new, old].sum())
