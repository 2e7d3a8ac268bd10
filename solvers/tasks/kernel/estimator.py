"""The scikit-learn estimator for kernel learning."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.metrics import adjusted_rand_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from solvers.method import Array
from solvers.seeds import seed_from
from solvers.tasks.estimator import SemidefiniteEstimator
from solvers.tasks.kernel.model import (
    PARAMETERS,
    ZERO_KERNEL,
    KernelModel,
    cluster_count,
    kernel_traits,
    kmeans,
)
from solvers.tasks.kernel.pairs import checked_links, draw_pairs
from solvers.tasks.kernel.scores import clustering_scores
from solvers.tasks.tables import checked_points, class_codes


class KernelLearning(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, SemidefiniteEstimator):
    """Cluster points from pairs that belong together or apart, by learning a low-rank kernel.

    The features are used as they are: standardise them first if their units differ.

    Parameters
    ----------
    n_clusters : int, optional
        By default one for each class in `y`, or 2.
    n_neighbors : int, default 5
    loss : {"square", "squared_hinge", "hinge", "l1", "linear"}
    lam : float, default 10
        The weight λ of the pairs.
    targets : {"simplex", "signed", "binary"}
    delta : float, default 0.5
        The δ of the cost, normalised Laplacian + δI.
    pairs : float, default 1.2
        Pairs for each point to draw from `y`, when `fit` is given none.
    normalize : bool, default True
        Cluster unit-length rows. False is the papers' kernel k-means.
    solver, rank, tol, max_iter, random_state
        As for `solvers.solve`.
    solver_options : dict, optional
        The method's own options.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
    embedding_ : ndarray of shape (n, rank)
        The kernel is ``embedding_ @ embedding_.T``.
    result_ : Result
    must_link_, cannot_link_ : ndarray of shape (m, 2)
        The pairs that were used.
    notes_ : list of str
        What was dropped, joined or fallen back on.

    Examples
    --------
    >>> X = [[0.0], [0.1], [0.2], [1.0], [1.1], [1.2]]
    >>> model = KernelLearning(n_neighbors=2, random_state=0).fit(X, must_link=[(0, 2)], cannot_link=[(2, 3)])
    >>> model.labels_.tolist(), model.predict([[0.9]]).tolist()
    ([0, 0, 0, 1, 1, 1], [1])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        n_neighbors: int = 5,
        loss: str = "square",
        lam: float = 10.0,
        targets: str = "simplex",
        delta: float = 0.5,
        pairs: float = 1.2,
        normalize: bool = True,
        solver: str = "auto",
        solver_options: dict[str, Any] | None = None,
        rank: int | str | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.loss = loss
        self.lam = lam
        self.targets = targets
        self.delta = delta
        self.pairs = pairs
        self.normalize = normalize
        self.solver = solver
        self.solver_options = solver_options
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, must_link: Any = None, cannot_link: Any = None) -> Self:
        """Learn from the given pairs of row numbers, or else from pairs drawn from the labels `y`.

        A label of None or NaN is unknown. With no cannot-links this is spectral clustering.
        """
        settings, seed = self._settings(PARAMETERS), seed_from(self.random_state)
        points = checked_points(self, X).copy()
        self._require_fit(kernel_traits(len(points), settings))
        classes, names = (None, []) if y is None else class_codes(y, len(points))
        if classes is not None and must_link is None and cannot_link is None:
            count = round(settings["pairs"] * len(points) / 2)
            must_link, cannot_link = draw_pairs(classes, count, np.random.default_rng(seed))
        links = checked_links(must_link, cannot_link, len(points))
        n_clusters = cluster_count(settings, len(points), len(names))
        if links.contradiction:
            warnings.warn(links.contradiction, stacklevel=2)

        self._model = KernelModel(points, links, n_clusters, settings, seed)
        self._clustering = self._model.cluster(self._solve(self._model.problem, seed).factor)
        self.labels_, self.embedding_ = self._clustering.labels, self._clustering.embedding
        self.must_link_, self.cannot_link_, self.notes_ = links.must, links.cannot, list(self._model.notes)
        if self._clustering.spectral and len(links.cannot):
            self.notes_.append(ZERO_KERNEL)
            warnings.warn(ZERO_KERNEL, stacklevel=2)
        self._n_features_out, self._seed = self.embedding_.shape[1], seed
        return self

    def fit_predict(self, X: Any, y: Any = None, **pairs: Any) -> NDArray:
        """Fit, and return `labels_`."""
        return self.fit(X, y, **pairs).labels_

    def transform(self, X: Any) -> Array:
        """Embed new points from their neighbours' rows, without solving again."""
        return self._embed(X)[0]

    def predict(self, X: Any) -> NDArray:
        """The cluster of each new point."""
        embedding, guide = self._embed(X)
        return self._clustering.distances(embedding, guide).argmin(axis=1)

    def score(self, X: Any, y: Any) -> float:
        """The adjusted Rand index of `predict` against the labels `y`."""
        labels = self.predict(X)
        return float(adjusted_rand_score(class_codes(y, len(labels))[0], labels))

    def report(self, y: Any) -> dict[str, dict[str, float]]:
        """The scores of `labels_` against the training points' labels `y`, beside those of plain k-means."""
        check_is_fitted(self)
        classes, model = class_codes(y, len(self.labels_))[0], self._model
        plain = kmeans(model.affinity.points, model.n_clusters, self._seed).labels_
        found = {"Kernel learning": self.labels_, "Plain k-means": plain}
        return {title: clustering_scores(labels, classes, model.links) for title, labels in found.items()}

    def _embed(self, X: Any) -> tuple[Array, Array]:
        check_is_fitted(self)
        points = checked_points(self, X, reset=False)
        rows = self._model.affinity.extend(np.hstack([self.embedding_, self._clustering.guide]), points)
        return rows[:, : self._n_features_out], rows[:, self._n_features_out :]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
