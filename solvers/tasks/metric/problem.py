"""The metric-learning problem: the smallest matrix M under which the triplets hold by a margin."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from solvers.lanczos import Operator
from solvers.limits import require_memory
from solvers.method import Array
from solvers.parameters import Parameter
from solvers.sdp.costs import IdentityCost
from solvers.sdp.losses import make_loss, smoothed_hinge
from solvers.sdp.measurements import Measurements, Preconditioner
from solvers.sdp.problem import SemidefiniteProblem
from solvers.tasks.distances import Distances
from solvers.tasks.metric.triplets import TripletSet, checked_triplets
from solvers.tasks.tables import checked_points

LAM = Parameter(
    "lam", "Weight of the triplets λ", "How much the triplets count against keeping the metric small and simple.",
    1.0, float, low=1e-6, high=1e6, span=(0.001, 100), log=True,
)  # fmt: skip
SMOOTHING = Parameter(
    "smoothing", "Smoothing", "The width over which the hinge's corner is rounded; 0 is the plain hinge.",
    1.0, float, low=0, high=100, span=(0, 2), advanced=True,
)  # fmt: skip
_FIRST_RANK = 48
_SHARED_STRETCH = 0.05  # even a thin axis of X feels this much of the mean curvature


class Triplets(Measurements):
    """A_t = a aᵀ − b bᵀ, with a = x_i − x_j and b = x_i − x_k.

    The points are mapped once and then compared in pairs, so no product costs triplets × features.
    """

    def __init__(self, points: Array, triplets: TripletSet) -> None:
        self.n, self.count = points.shape[1], len(triplets.near)
        self.points = points - np.median(points, axis=0)  # only differences count, and these keep more digits
        self.pairs = Distances(len(points), triplets.first, triplets.second)
        self._near, self._far = triplets.near, triplets.far

    def measure(self, x: Array, y: Array) -> Array:
        mapped = self.points @ x
        return self._contrast(self.pairs.measure(mapped, mapped if x is y else self.points @ y))

    def along(self, x: Array, direction: Array) -> tuple[Array, Array]:
        linear, quadratic = self.pairs.along(self.points @ x, self.points @ direction)
        return self._contrast(linear), self._contrast(quadratic)

    def adjoint(self, weights: Array, factor: Array) -> Array:
        near, far = self._by_pair(weights)
        return self.points.T @ self.pairs.adjoint(near - far, self.points @ factor)

    def operator(self, weights: Array) -> Operator:
        near, far = self._by_pair(weights)
        laplacian = self.pairs.operator(near - far)
        return lambda vector: laplacian(self.points @ vector) @ self.points

    def dense(self, weights: Array) -> Array:
        near, far = self._by_pair(weights)
        return self._scatter(near - far)

    def preconditioner(self, factor: Array, curvature: Array, cost_diagonal: Array) -> Preconditioner:
        """The Hessian is near I + S ⊗ XᵀSX, where S is the scatter of the pairs whose triplets are on the bend."""
        near, far = self._by_pair(curvature)
        scatter = self._scatter(near + far)
        spread, directions = np.linalg.eigh(scatter)
        stretch, axes = np.linalg.eigh(factor.T @ scatter @ factor / (2 * curvature.sum() or 1.0))
        inverse = 1 / (1 + np.abs(np.outer(spread, stretch + _SHARED_STRETCH * stretch.mean())))
        return lambda gradient: directions @ ((directions.T @ gradient @ axes) * inverse) @ axes.T

    def _contrast(self, by_pair: Array) -> Array:
        return by_pair.take(self._near) - by_pair.take(self._far)

    def _by_pair(self, weights: Array) -> tuple[np.ndarray, np.ndarray]:
        count = self.pairs.count
        return np.bincount(self._near, weights, count), np.bincount(self._far, weights, count)

    def _scatter(self, pair_weights: Array) -> Array:
        return self.points.T @ self.pairs.adjoint(pair_weights, self.points)


def metric_problem(
    points: Any, triplets: Any, lam: float = 1.0, smoothing: float = 1.0
) -> SemidefiniteProblem:
    """Build  minimise tr M + λ Σ hinge(1 + d²(i, j) − d²(i, k))  over M ⪰ 0.

    Here d²(i, j) = (x_i − x_j)ᵀ M (x_i − x_j).

    Parameters
    ----------
    points : (n, features) array
        Used as they are. M has a row for each feature.
    triplets : sequence of (int, int, int)
        Row numbers (i, j, k) from 0: i should be nearer to j than to k.
    lam : float
    smoothing : float
        The hinge is quadratic from 0 to this width, as in eq. 35 of the BiS paper. 0 is the plain hinge.

    Examples
    --------
    >>> metric_problem([[0, 0], [0, 2], [1, 0]], [(0, 1, 2)]).n
    2
    """
    lam, smoothing, points = (
        LAM.check(lam),
        SMOOTHING.check(smoothing),
        checked_points(BaseEstimator(), points),
    )
    return build_problem(
        points, TripletSet.of(checked_triplets(triplets, len(points)), len(points)), lam, smoothing
    )


def build_problem(points: Array, triplets: TripletSet, lam: float, smoothing: float) -> SemidefiniteProblem:
    """`metric_problem`, from checked parts."""
    features, down = points.shape[1], -np.ones(len(triplets.near))
    require_memory(48.0 * features**2, f"A metric on {features:,} features", "Reduce them first, by PCA say.")
    loss = smoothed_hinge(lam, down, down, smoothing) if smoothing else make_loss("hinge", lam, down, down)
    return SemidefiniteProblem(
        IdentityCost(features), Triplets(points, triplets), loss, first_rank=_FIRST_RANK
    )
