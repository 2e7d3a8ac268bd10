"""The weighted neighbour graph: its Laplacian, and how an embedding spreads along it."""

import warnings

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lobpcg

from solvers.method import Array
from solvers.sdp.costs import SparseCost
from solvers.tasks.neighbours import components, nearest, neighbour_graph

_WEAKEST = 1e-6  # a far outlier keeps this much of a link
_BRIDGE = 1e-2  # and an edge that joins two pieces, this much
_SPREAD_STEPS = 100
_STRONG = 10  # a must-link's weight in spectral clustering, in mean degrees
_DENSE_ROWS = 1500


class Affinity:
    """Gaussian weights S on the neighbour graph, with σ the mean neighbour distance.

    Attributes
    ----------
    cost : SparseCost
        (1 + δ) I − D^(−½) S D^(−½): eq. 1 of the BCD paper.
    notes : list of str
    """

    def __init__(self, points: Array, n_neighbors: int, delta: float) -> None:
        graph = neighbour_graph(points, n_neighbors)
        self.points, self.notes = points, graph.notes()
        self._n_neighbors, self._delta, self._sigma = n_neighbors, delta, graph.mean_distance or 1.0
        weights = self._weights(graph.lengths)
        bridges = weights[len(weights) - graph.bridges :]
        np.maximum(bridges, _BRIDGE, out=bridges)
        ends = np.append(graph.first, graph.second)
        self._root_degrees = roots = np.sqrt(np.bincount(ends, np.tile(weights, 2)))
        links = graph.matrix(weights / (roots[graph.first] * roots[graph.second]))
        self.cost = SparseCost(sparse.csr_array((1 + delta) * sparse.eye_array(graph.n) - links), delta)

    def spread(self, factor: Array, anchored: NDArray) -> Array:
        """Recompute the rows that are not `anchored`, by eq. 17 of the BCD paper.

        At the optimum this changes nothing. But rows shrink with every step away from a pair, and far away a
        solver's own error would drown them, while this keeps each row's direction accurate.
        """
        free = np.flatnonzero(~anchored)
        factor = np.where(anchored[:, None], factor, 0.0)
        rows = self.cost.matrix[free] / (1 + self._delta)
        for _ in range(_SPREAD_STEPS if len(free) else 0):
            change = rows @ factor
            factor[free] -= change
            if (np.abs(change).max(axis=1) < 1e-3 * np.abs(factor[free]).max(axis=1)).all():
                break
        return factor

    def extend(self, embedding: Array, queries: Array) -> Array:
        """Rows for new points, by Section III-E of the BCD paper. A known point gets its own row."""
        distances, indices = nearest(self.points, self._n_neighbors, queries)
        weights = self._weights(distances)
        weights /= (
            np.sqrt(weights.sum(axis=1, keepdims=True)) * self._root_degrees[indices] * (1 + self._delta)
        )
        rows = np.zeros((len(queries), embedding.shape[1]))
        for column in range(indices.shape[1]):
            rows += weights[:, column, None] * embedding[indices[:, column]]
        known = (self.points[indices[:, 0]] == queries).all(axis=1)
        rows[known] = embedding[indices[known, 0]]
        return rows

    def spectral_embedding(self, must: NDArray, columns: int, seed: int) -> Array:
        """The Laplacian's lowest eigenvectors, with must-links as strong edges.

        Each group of must-linked rows becomes a star, because a long chain would still be easy to cut. The
        degrees leave these edges out, because heavy groups would otherwise be cut off as clusters.
        """
        n, roots = len(self.points), self._root_degrees
        group = components(n, must[:, 0], must[:, 1])[1]
        hub = np.unique(group, return_index=True)[1][group]
        scale = np.sqrt(_STRONG * np.mean(roots**2)) / roots
        spokes = sparse.diags_array(scale) - sparse.csr_array((scale[hub], (np.arange(n), hub)), shape=(n, n))
        laplacian = self.cost.matrix + spokes.T @ spokes
        if n <= max(_DENSE_ROWS, 6 * columns):
            return scipy.linalg.eigh(laplacian.toarray(), subset_by_index=(0, columns - 1))[1]
        start = np.random.default_rng(seed).standard_normal((n, columns))
        jacobi = sparse.diags_array(1 / laplacian.diagonal())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # k-means needs no more accuracy than these steps give
            return lobpcg(laplacian, start, M=jacobi, largest=False, tol=1e-6, maxiter=1000)[1]

    def _weights(self, distances: Array) -> Array:
        return np.maximum(np.exp(-0.5 * np.minimum(distances / self._sigma, 40) ** 2), _WEAKEST)
