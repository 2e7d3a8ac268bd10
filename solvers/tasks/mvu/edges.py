"""The squared lengths of a graph's edges, as measurements of the variables W of its `Basis`."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solvers.lanczos import Operator
from solvers.method import Array
from solvers.sdp.measurements import Measurements, Preconditioner
from solvers.tasks.distances import Distances
from solvers.tasks.mvu.basis import Basis

_SLACK = 0.3  # the tension in a typical edge at the optimum, as a share of the stretch


class Edges(Measurements):
    """A_k = s_k Bᵀ (e_i − e_j)(e_i − e_j)ᵀ B, for each edge of a connected graph and its scale s_k."""

    def __init__(self, n: int, first: NDArray, second: NDArray, scales: Array, stretch: float) -> None:
        self.n, self.count, self._scales, self._tension = n, len(first), scales, _SLACK * stretch
        self._distances = Distances(n, first, second)
        self.basis = Basis(self._distances.laplacian(scales))

    def measure(self, x: Array, y: Array) -> Array:
        points = self.basis.times(x)
        return self._scales * self._distances.measure(points, points if x is y else self.basis.times(y))

    def along(self, x: Array, direction: Array) -> tuple[Array, Array]:
        linear, quadratic = self._distances.along(self.basis.times(x), self.basis.times(direction))
        return self._scales * linear, self._scales * quadratic

    def adjoint(self, weights: Array, factor: Array) -> Array:
        return self.basis.transposed(
            self._distances.adjoint(self._scales * weights, self.basis.times(factor))
        )

    def operator(self, weights: Array) -> Operator:
        laplacian = self._distances.operator(self._scales * weights)
        return lambda vector: self.basis.transposed(laplacian(self.basis.times(vector)))

    def flattened(self) -> sparse.csr_array:
        matrix = self.basis.times(np.eye(self.n))
        sides = (matrix[self._distances.first] - matrix[self._distances.second]) * np.sqrt(self._scales)[
            :, None
        ]
        return sparse.csr_array((sides[:, :, None] * sides[:, None, :]).reshape(self.count, -1))

    def cover(self) -> Array:
        return np.full(self.count, 1 / self.basis.floor)

    def preconditioner(self, factor: Array, curvature: Array, cost_diagonal: Array) -> Preconditioner:
        """B has evened out the rows. An edge is stiff along itself and slack across, so even out the columns too."""
        points = self.basis.times(factor)
        stiffness, axes = np.linalg.eigh(
            points.T @ self._distances.adjoint(curvature * self._scales**2, points)
        )
        inverse = (axes / (2 * np.abs(stiffness) / self.count + self._tension)) @ axes.T
        return lambda gradient: gradient @ inverse
