"""Small kernel problems, and their optima by CVXPY, written from the definitions with no code of the library."""

from dataclasses import dataclass
from functools import cache

import cvxpy as cp
import numpy as np

from solvers.tasks import kernel_problem

CLUSTERS = 3


@dataclass(frozen=True)
class Case:
    loss: str = "square"
    targets: str = "simplex"
    seed: int = 0
    lam: float = 10.0
    n: int = 24

    def parts(self):
        rng = np.random.default_rng(self.seed)
        classes = np.arange(self.n) % CLUSTERS
        points = rng.standard_normal((self.n, 2)) + 1.5 * np.eye(CLUSTERS)[classes, :2]
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        near = distances <= np.sort(distances, axis=1)[:, [4]]
        weights = np.exp(-(distances**2)) * (near | near.T) * (1 - np.eye(self.n))
        roots = np.sqrt(weights.sum(axis=1))
        cost = 1.5 * np.eye(self.n) - weights / np.outer(roots, roots)
        pairs = rng.permutation(np.column_stack(np.triu_indices(self.n, 1)))
        same = classes[pairs[:, 0]] == classes[pairs[:, 1]]
        count = round(0.6 * self.n)
        return cost, pairs[same][:count], pairs[~same][:count]

    def problem(self):
        return kernel_problem(*self.parts(), self.loss, self.lam, self.targets, CLUSTERS)

    def objective(self, kernel):
        """f as a CVXPY expression of a variable or a constant."""
        cost, must, cannot = self.parts()
        if self.targets == "binary":
            must = np.vstack([must, np.column_stack([np.arange(self.n)] * 2)])
        pairs = np.vstack([must, cannot])
        signs = np.append(np.ones(len(must)), -np.ones(len(cannot)))
        apart = {"simplex": -1 / (CLUSTERS - 1), "signed": -1, "binary": 0}[self.targets]
        z, t = kernel[pairs[:, 0], pairs[:, 1]], np.where(signs > 0, 1.0, apart)
        shortfall = cp.pos(cp.multiply(signs, t - z))
        loss = {
            "square": cp.sum_squares(z - t) / 2,
            "squared_hinge": cp.sum(cp.square(shortfall)) / 2,
            "hinge": cp.sum(shortfall),
            "l1": cp.norm1(z - t),
            "linear": -signs @ z,
        }[self.loss]
        return cp.sum(cp.multiply(cost, kernel)) + self.lam * loss

    def value(self, factor):
        return float(self.objective(cp.Constant(factor @ factor.T)).value)


@cache
def optimum(case, budget=None):
    """With a `budget`, of SimpleNPKL's problem."""
    kernel = cp.Variable((case.n, case.n), PSD=True)
    limits = [cp.diag(kernel) <= 1] if case.loss == "linear" else []
    if budget is not None:
        limits = [cp.norm(kernel, "fro") <= np.sqrt(budget)]
    return cp.Problem(cp.Minimize(case.objective(kernel)), limits).solve(solver=cp.CLARABEL)


def excess(value, best):
    return (value - best) / abs(best)
