"""Gradient descent on the regularised dual h(u) = Σu + γ/2 ‖Π₊(C(u))‖², C(u) = −A − diag(u) (eq. 14).

This is Algorithm 1; with `Rule.eliminate`, Algorithm 2; with `Rule.strictness`, Algorithm 5 inside it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.compiled import kernel
from solvers.kolmogorov.spectrum import diagonalise, householder, lanczos, threshold
from solvers.method import Array

_ARMIJO = 1e-4
_MADE, _SKIPPED, _LANCZOS_RUNS, _LANCZOS_STEPS, _STEPS = range(5)


class Rule(NamedTuple):
    """How the descent runs. A `strictness` (the a of eq. 20) of 0 means exact eigendecompositions."""

    gamma: float
    tolerance: float
    max_steps: int
    eliminate: bool
    initial_step: bool
    barzilai_borwein: bool
    stop_on_step: bool
    strictness: float


@dataclass(frozen=True, eq=False)
class Descent:
    """The ends of a batch of descents, one a row.

    Attributes
    ----------
    multipliers : ndarray
        u.
    factors, ranks : ndarray
        The first `ranks` rows of a factor are the columns of L, with X = γ Π₊(C(u)) = L Lᵀ.
    history : ndarray
        h at the start and after each step; NaN once the descent is over.
    counts : dict of ndarray
        Eigendecompositions made and skipped, Lanczos runs and steps, and gradient steps.
    """

    multipliers: Array
    factors: Array
    ranks: np.ndarray
    history: Array
    counts: dict[str, Array]


@kernel
def _decompose(
    cost: Array, u: Array, strictness: float, start: Array, work: Array, spectrum: Array, counts: Array
) -> int:
    """Put eigenvectors of C(u) in the rows of `spectrum`, and eigenvalues in its last. Return how many."""
    size = n = len(u)
    matrix, beside, values = work[:n], work[n], spectrum[n + 1]
    for i in range(n):
        for j in range(n):
            matrix[i, j] = -cost[i, j]
        matrix[i, i] -= u[i]
    if strictness > 0:
        size = lanczos(matrix, start, threshold(matrix, strictness), values, beside, spectrum)
        counts[_LANCZOS_RUNS] += 1
        counts[_LANCZOS_STEPS] += size
    else:
        householder(matrix, values, beside, spectrum)
        counts[_MADE] += 1
    diagonalise(values, beside, spectrum, size)
    return size


@kernel
def _evaluate(
    u: Array, gamma: float, spectrum: Array, size: int, shift: float, factor: Array, gradient: Array
) -> tuple[float, int]:
    """h(u), its gradient (eq. 13), L and its rank, where C(u) has the `spectrum` less `shift`."""
    n = len(u)
    objective, rank = 0.0, 0
    for i in range(n):
        objective += u[i]
        gradient[i] = 1.0
    for k in range(size):
        value = spectrum[n + 1, k] - shift
        if value > 0:
            objective += gamma / 2 * value * value
            length = math.sqrt(gamma * value)
            for i in range(n):
                factor[rank, i] = length * spectrum[k, i]
                gradient[i] -= factor[rank, i] * factor[rank, i]
            rank += 1
    return objective, rank


@kernel
def _best_level(values: Array, gamma: float) -> float:
    """The c that minimises h(c·1), given the eigenvalues of −A: it solves γ Σ(λ − c)₊ = D + 1."""
    level = -np.inf
    for _ in range(len(values)):
        total, above = -len(values) / gamma, 0
        for k in range(len(values)):
            if values[k] > level:
                total += values[k]
                above += 1
        level = total / above
    return level


@kernel
def _descend(
    cost: Array, rule: Rule, start: Array, u: Array, factor: Array, history: Array, counts: Array
) -> int:
    n = len(u)
    work, plain, spectrum = np.empty((n + 2, n)), np.empty((n + 2, n)), np.empty((n + 2, n))
    vectors = np.empty((3, n))
    trial, gradient, next_gradient = vectors[0], vectors[1], vectors[2]
    level, top = 1.0, -np.inf  # at u = 1, C(u) ⪯ 0, because ‖A‖ = 1
    if rule.eliminate:
        _decompose(cost, u, 0.0, start, work, plain, counts)  # of −A, since u = 0
        for k in range(n):
            top = max(top, plain[n + 1, k])
        if rule.initial_step:
            level = _best_level(plain[n + 1], rule.gamma)
    for i in range(n):
        u[i], gradient[i] = level, 0.0

    objective, step, slope, steps = np.inf, 0.0, 0.0, 0
    while True:  # each pass evaluates one trial point; the first is the start
        least, most = np.inf, -np.inf
        for i in range(n):
            trial[i] = u[i] - step * gradient[i]
            least, most = min(least, trial[i]), max(most, trial[i])
        if rule.eliminate and (least == most or top <= least):  # phase I, or II-A by Weyl's inequality
            counts[_SKIPPED] += 1
            known, size, shift = plain, n, least
        else:  # phase II-B
            size = _decompose(cost, trial, rule.strictness, start, work, spectrum, counts)
            known, shift = spectrum, 0.0
        value, rank = _evaluate(trial, rule.gamma, known, size, shift, factor, next_gradient)

        # The gradient is γ-Lipschitz, so only an inexact one can fail Armijo's test at a step below 1/γ.
        if step > 0 and value > objective - _ARMIJO * step * slope:
            step = step / 2 if step >= 0.25 / rule.gamma else 0.0
            continue
        if step == 0 and steps > 0:  # the line search gave up, and this pass restored the last point's factor
            return rank
        history[steps] = objective = value
        counts[_STEPS] = steps
        moved = step * math.sqrt(slope)
        curvature = turn = slope = steepest = 0.0
        for i in range(n):
            curvature += step * gradient[i] * (gradient[i] - next_gradient[i])
            turn += (gradient[i] - next_gradient[i]) * (gradient[i] - next_gradient[i])
            u[i], gradient[i] = trial[i], next_gradient[i]
            slope += gradient[i] * gradient[i]
            steepest = max(steepest, abs(gradient[i]))
        arrived = (steps > 0 and moved <= rule.tolerance) if rule.stop_on_step else steepest <= rule.tolerance
        if arrived or steps == rule.max_steps:
            return rank
        if not rule.barzilai_borwein:
            step = 1.0
        elif curvature > 0:  # the shorter of their two steps, which the line search rejects less often
            step = min(curvature / turn, 1.0)
        else:
            step = max(2 * step, 1 / rule.gamma)
        steps += 1


@kernel
def _descend_all(
    costs: Array,
    rule: Rule,
    starts: Array,
    multipliers: Array,
    factors: Array,
    ranks: np.ndarray,
    history: Array,
    counts: Array,
) -> None:
    for k in range(len(costs)):
        ranks[k] = _descend(costs[k], rule, starts[k], multipliers[k], factors[k], history[k], counts[k])


def descend(costs: Array, rule: Rule, starts: Array) -> Descent:
    """Minimise h for each A in `costs`, of unit norm. `starts` holds each one's first Lanczos vector."""
    count, n, _ = costs.shape
    multipliers, factors, ranks = np.zeros((count, n)), np.empty_like(costs), np.empty(count, np.int64)
    history, counts = np.full((count, rule.max_steps + 1), np.nan), np.zeros((count, 5))
    _descend_all(costs, rule, starts, multipliers, factors, ranks, history, counts)
    names = ("decompositions", "skipped", "lanczos_runs", "lanczos_steps", "dual_steps")
    return Descent(multipliers, factors, ranks, history, dict(zip(names, counts.T, strict=True)))
