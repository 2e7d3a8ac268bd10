"""From points and pairs to the problem, and from any factor back to clusters."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from solvers.compiled import serial_blas
from solvers.errors import InputError
from solvers.method import Array
from solvers.parameters import Parameter
from solvers.sdp.losses import LOSS
from solvers.sdp.traits import Traits
from solvers.tasks.kernel.affinity import Affinity
from solvers.tasks.kernel.pairs import Links
from solvers.tasks.kernel.problem import LAM, N_CLUSTERS, TARGETS, build_problem
from solvers.tasks.neighbours import nearest, serial_sklearn

PARAMETERS = (
    LOSS,
    LAM,
    Parameter(
        "pairs", "Pairs per point", "How many pairs to draw from the labels: half must-links, half cannot-links.",
        1.2, float, low=0, high=100, span=(0, 3),
    ),
    N_CLUSTERS,
    TARGETS,
    Parameter(
        "n_neighbors", "Neighbours", "How many nearest points each point is linked to in the graph.",
        5, int, low=1, span=(1, 50), advanced=True,
    ),
    Parameter(
        "delta", "Shrinkage δ", "Added to the Laplacian's diagonal; the larger it is, the less far a pair reaches.",
        0.5, float, low=1e-6, high=1e3, span=(0.01, 10), log=True, advanced=True,
    ),
    Parameter(
        "normalize", "Cluster directions",
        "Scale the rows to length 1 before k-means; turn it off for the papers' kernel k-means.",
        True, bool, advanced=True,
    ),
)  # fmt: skip
ZERO_KERNEL = "λ is too small for the pairs to pay for any kernel, so the clusters are spectral clustering's."
_NEGLIGIBLE = 1e-3  # mean squared length of the paired rows, whose targets are near 1
_FAINT = 1e-2  # a row this short, beside the paired ones, is three or four steps from any pair
_FEW_PAIRED, _MANY_FAINT = 0.6, 0.05  # shares of the rows from which pairs count as scarce


def kernel_traits(n: int, settings: Mapping[str, Any]) -> Traits:
    """The traits of the problem that these settings make of `n` points."""
    return Traits(n, settings["loss"], diagonal=settings["targets"] == "binary", kernel=True)


def cluster_count(settings: Mapping[str, Any], n: int, classes: int) -> int:
    """The number of clusters to find among `n` points with that many `classes`."""
    count = settings["n_clusters"] or classes or 2
    if count > n:
        raise InputError(
            f"n_clusters is {count}, but there are only {n} points. Ask for fewer.", "n_clusters"
        )
    return count


def kmeans(rows: Array, n_clusters: int, seed: int) -> KMeans:
    """k-means, the best of ten starts."""
    with serial_sklearn(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct rows than clusters
        return KMeans(n_clusters, n_init=10, random_state=seed).fit(rows)


@dataclass(frozen=True, eq=False)
class Clustering:
    """Clusters of an embedding, and the way to assign further rows to them.

    Attributes
    ----------
    embedding, labels, centres : ndarray
    guide : ndarray
        Spectral coordinates that are clustered along with the embedding where pairs are scarce. Otherwise it
        has no columns.
    normalize : bool
    spectral : bool
        Whether the embedding itself is spectral clustering's, because the kernel says too little.
    """

    embedding: Array
    guide: Array
    labels: NDArray
    centres: Array
    normalize: bool
    spectral: bool

    def distances(self, embedding: Array, guide: Array) -> Array:
        """Squared distances from rows to the centres."""
        rows = _cluster_space(embedding, guide, self.normalize)
        return np.column_stack([((rows - centre) ** 2).sum(axis=1) for centre in self.centres])


class KernelModel:
    """The graph, the pairs and the problem that they make."""

    def __init__(
        self, points: Array, links: Links, n_clusters: int, settings: Mapping[str, Any], seed: int
    ) -> None:
        self.links, self.n_clusters, self._normalize, self._seed = (
            links,
            n_clusters,
            settings["normalize"],
            seed,
        )
        self.affinity = Affinity(points, settings["n_neighbors"], settings["delta"])
        self.problem = build_problem(
            self.affinity.cost, links, settings["loss"], settings["lam"], settings["targets"], n_clusters
        )
        self.touched = links.touched(len(points))
        self._anchored = self.touched | (settings["targets"] == "binary")
        self._spectral: Array | None = None
        self.notes = [*links.notes, *self.affinity.notes]
        if not len(links.cannot):
            self.notes.append(
                "With no cannot-links a learned kernel says too little, so the clusters are spectral clustering's"
                + (", with the must-links as strong edges." if len(links.must) else ".")
            )

    def embedding(self, factor: Array) -> Array:
        """The rows that are clustered: the factor's, unless the kernel says too little."""
        if self._says_too_little(factor):
            return self._spectral_embedding()
        return self.affinity.spread(factor, self._anchored)

    def cluster(self, factor: Array) -> Clustering:
        """Run k-means on the embedding. Clusters are numbered in the order of their first rows."""
        embedding, spectral = self.embedding(factor), self._says_too_little(factor)
        guide = np.empty((len(embedding), 0))
        if self._normalize and not spectral:
            embedding, guide = self._guided(embedding)
        found = kmeans(_cluster_space(embedding, guide, self._normalize), self.n_clusters, self._seed)
        present, first_rows, labels = np.unique(found.labels_, return_index=True, return_inverse=True)
        order = np.argsort(first_rows)
        centres = found.cluster_centers_[present[order]]
        return Clustering(embedding, guide, np.argsort(order)[labels], centres, self._normalize, spectral)

    def _guided(self, embedding: Array) -> tuple[Array, Array]:
        """Where pairs are scarce, let the graph's own clusters decide what the kernel leaves open.

        A row that the pairs hardly reach knows only which pair is the fewest steps away, even across a
        bottleneck. It takes the direction of the paired row that is nearest in spectral coordinates instead.
        """
        lengths = np.linalg.norm(embedding, axis=1)
        faint = ~self._anchored & (lengths < _FAINT * np.median(lengths[self._anchored]))
        if self._anchored.mean() > _FEW_PAIRED and faint.mean() < _MANY_FAINT:
            return embedding, np.empty((len(embedding), 0))
        guide = self._spectral_embedding()
        if faint.any():
            places = _unit_rows(guide)
            source = nearest(places[self._anchored], 1, places[faint])[1][:, 0]
            embedding[faint] = _FAINT * embedding[self._anchored][source]
        return embedding, guide

    def _spectral_embedding(self) -> Array:
        if self._spectral is None:
            with serial_blas:
                self._spectral = self.affinity.spectral_embedding(
                    self.links.must, self.n_clusters, self._seed
                )
        return self._spectral

    def _says_too_little(self, factor: Array) -> bool:
        return bool(
            not len(self.links.cannot) or (factor[self.touched] ** 2).sum(axis=1).mean() < _NEGLIGIBLE
        )


def _unit_rows(rows: Array) -> Array:
    """In two steps, since the squares of a far row's entries can underflow."""
    rows = rows / np.abs(rows).max(axis=1, keepdims=True, initial=1e-300)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1.0)


def _cluster_space(embedding: Array, guide: Array, normalize: bool) -> Array:
    return np.hstack([_unit_rows(embedding), _unit_rows(guide)]) if normalize else embedding
