"""The first θ. From pure noise, block coordinate descent more often settles in a poor local minimum."""

import numpy as np
from scipy import sparse
from sklearn.cluster import kmeans_plusplus

from solvers.method import Array

_GROUP_WEIGHT = 0.8


def first_theta(chances: sparse.csr_array, events: int, rng: np.random.Generator) -> Array:
    """Give each event a group of users with like tastes, and most of their probability; the rest is noise."""
    groups = _groups(_tastes(chances, events, rng), events, rng)
    theta = (1 - _GROUP_WEIGHT) * rng.dirichlet(np.ones(events), len(groups))
    theta[np.arange(len(groups)), groups] += _GROUP_WEIGHT
    return theta


def _tastes(chances: sparse.csr_array, events: int, rng: np.random.Generator) -> Array:
    """Each user's departures from the item means, along their leading directions, by subspace iteration."""
    users, items = chances.shape
    cols, counts = chances.indices, np.diff(chances.indptr)
    means = np.bincount(cols, chances.data, items) / np.bincount(cols, minlength=items).clip(1)
    departures = chances.copy()
    departures.data = (chances.data - means[cols]) / np.repeat(np.sqrt(counts), counts)
    tastes = rng.standard_normal((users, events))
    for _ in range(4):
        tastes = departures @ np.linalg.qr(departures.T @ tastes)[0]
    return tastes


def _groups(points: Array, count: int, rng: np.random.Generator) -> np.ndarray:
    """A few rounds of k-means. Unlike `KMeans`, it accepts fewer distinct points than groups."""
    centres, _ = kmeans_plusplus(points, min(count, len(points)), random_state=int(rng.integers(2**31)))
    for _ in range(10):
        groups = (np.square(centres).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        for group in np.unique(groups):
            centres[group] = points[groups == group].mean(axis=0)
    return groups
