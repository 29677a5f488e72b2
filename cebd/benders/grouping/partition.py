"""A partition of the blocks: its numbering, its representatives and its picture."""

from dataclasses import dataclass

import numpy as np

from cebd.problem import Floats, Ints


@dataclass(frozen=True, eq=False)
class Grouping:
    labels: Ints
    """Each block's group, from 0 on. No group is empty."""
    representatives: Ints
    """Each group's member nearest its centroid."""

    def __len__(self) -> int:
        return len(self.representatives)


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
    if centred.shape[0] > centred.shape[1] > 2:
        # With thousands of blocks this is many times as quick as the decomposition below.
        centred = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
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
