"""From a relaxed solution to a binary ψ: randomised rounding (Algorithm 3), and a polish by flipping bits."""

import numpy as np

from solvers.compiled import kernel
from solvers.method import Array


@kernel
def _round(costs: Array, factors: Array, ranks: np.ndarray, draws: Array, signs: Array) -> None:
    n, count = costs.shape[1], draws.shape[1]
    x = np.empty((n + 1, count))  # a column a draw; the last row holds half of xᵀAx, less a constant
    for k in range(len(costs)):
        for i in range(n + 1):
            for draw in range(count):
                x[i, draw] = 0.0
        for i in range(n):
            for column in range(ranks[k]):
                weight = factors[k, column, i]
                for draw in range(count):
                    x[i, draw] += weight * draws[column, draw]
            for draw in range(count):
                x[i, draw] = 1.0 if x[i, draw] >= 0 else -1.0
            for j in range(i):
                weight = costs[k, i, j]
                for draw in range(count):
                    x[n, draw] += weight * x[i, draw] * x[j, draw]
        best = 0
        for draw in range(count):
            if x[n, draw] < x[n, best]:
                best = draw
        for i in range(n):
            signs[k, i] = x[i, best]


def best_rounding(
    costs: Array, factors: Array, ranks: np.ndarray, roundings: int, rng: np.random.Generator
) -> Array:
    """For each A and L, the ψ of the best sign(Lξ) among Gaussian draws ξ, which the batch shares."""
    signs = np.empty(costs.shape[:2])
    _round(costs, factors, ranks, rng.standard_normal((factors.shape[1], roundings)), signs)
    return (signs[:, :1] * signs[:, 1:] + 1) / 2


@kernel
def flip_bits(gram: Array, linear: Array, psi: Array) -> None:
    """Lower ψᵀSψ − 2vᵀψ for each row of `psi`, in place, until no flip of one bit or of two helps."""
    events = psi.shape[1]
    change = np.empty(events)  # of the value, if this bit alone is flipped
    for k in range(len(psi)):
        s, x = gram[k], psi[k]
        while True:
            noise = 0.0
            for i in range(events):
                slope = -linear[k, i]
                for j in range(events):
                    slope += s[i, j] * x[j]
                change[i] = s[i, i] + 2 * (1 - 2 * x[i]) * slope
                noise += 1e-12 * (s[i, i] + abs(linear[k, i]))
            best, first, second = -noise, -1, -1
            for i in range(events):
                if change[i] < best:
                    best, first, second = change[i], i, i
                for j in range(i):
                    both = change[i] + change[j] + 2 * (1 - 2 * x[i]) * (1 - 2 * x[j]) * s[i, j]
                    if both < best:
                        best, first, second = both, i, j
            if first < 0:
                break
            x[first] = 1 - x[first]
            if second != first:
                x[second] = 1 - x[second]
