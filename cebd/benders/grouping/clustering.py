"""The clustering algorithms, all of them scikit-learn's."""

import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from cebd.problem import Floats, Ints

# The most restarts, as in the paper.
_RESTARTS = 300
# The least variance of a mixture's component, as a share of the features' mean variance. With
# scikit-learn's 1e-6, a few blocks that agree on a dual make a spike that no other block can join.
_LEAST_VARIANCE = 1e-2


def cluster(
    features: Floats,
    groups: int,
    seed: int,
    wait: Callable[[], None],
    *,
    algorithm: str = "kmeans",
    patience: int = 0,
) -> Ints:
    """Each row's group, from 0 on. There are fewer groups if few rows are distinct.

    Both kinds of k-means start again until `patience` restarts in a row have brought no gain.
    """
    distinct, inverse = np.unique(features, axis=0, return_inverse=True)
    if len(distinct) <= groups:
        return inverse.ravel().astype(np.int64)
    if groups == 1:
        return np.zeros(len(features), dtype=np.int64)

    threads = load()
    from sklearn.cluster import AgglomerativeClustering, BisectingKMeans, KMeans
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    common = {"n_init": 1, "random_state": np.random.RandomState(seed)}
    with threads.limit(limits=1), warnings.catch_warnings():
        # Rows that differ by round-off alone can leave a group empty, which is harmless.
        warnings.simplefilter("ignore", ConvergenceWarning)
        if algorithm == "ward":
            labels = AgglomerativeClustering(groups, linkage="ward").fit_predict(features)
        elif algorithm == "gaussian":
            # A full covariance would need more members in each group than there are features.
            mixture = GaussianMixture(
                groups, covariance_type="diag", reg_covar=_LEAST_VARIANCE, **common
            )
            labels = mixture.fit_predict(_unit_variance(features))
        elif algorithm == "bisecting":
            model = BisectingKMeans(groups, init="k-means++", **common)
            labels = _best_restart(model, features, patience, wait)
        else:
            labels = _best_restart(KMeans(groups, **common), features, patience, wait)
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)


@cache
def load() -> Any:
    """Import scikit-learn, which takes seconds, and return the controller of its threads."""
    from threadpoolctl import ThreadpoolController

    for module in ("sklearn.cluster", "sklearn.mixture"):
        import_module(module)
    return ThreadpoolController()


def is_loaded() -> bool:
    return load.cache_info().currsize > 0


def _best_restart(model: Any, features: Floats, patience: int, wait: Callable[[], None]) -> Any:
    labels, least, idle = None, np.inf, 0
    for _ in range(_RESTARTS):
        wait()
        model.fit(features)
        idle += 1
        if labels is None or model.inertia_ < least * (1 - 1e-6):
            labels, least, idle = model.labels_, model.inertia_, 0
        if idle >= patience:
            break
    return labels


def _unit_variance(features: Floats) -> Floats:
    """Centred, and scaled as a whole, so that the features keep their weights."""
    centred = features - features.mean(axis=0)
    centred /= np.abs(centred).max()
    scaled: Floats = centred / np.sqrt(np.mean(centred**2))
    return scaled
