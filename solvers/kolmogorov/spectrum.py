"""Eigenpairs of the small matrices C(u): exact, or by the paper's Lanczos method (Algorithm 5, eq. 20).

Both reduce C to a tridiagonal matrix and then diagonalise that. LAPACK is not called: at these sizes its
overhead exceeds the work. Vectors are stored as rows.
"""

import math

from solvers.compiled import kernel
from solvers.method import Array

_NEGLIGIBLE = 1e-13  # matrices have a norm near 1


@kernel
def householder(matrix: Array, diagonal: Array, beside: Array, basis: Array) -> None:
    """Find the orthogonal `basis` in which `matrix`, which is overwritten, is tridiagonal."""
    n = len(matrix)
    for k in range(n):  # row k becomes the mirror v, with ‖v‖² = 2, that clears it
        diagonal[k] = matrix[k, k]
        length = 0.0
        for i in range(k + 1, n):
            length += matrix[k, i] * matrix[k, i]
        length = math.sqrt(length)
        beside[k] = 0.0
        if length < _NEGLIGIBLE:
            continue
        beside[k] = -length if matrix[k, k + 1] > 0 else length
        matrix[k, k + 1] -= beside[k]
        scale = 1 / math.sqrt(length * abs(matrix[k, k + 1]))
        for i in range(n):
            matrix[k, i] = matrix[k, i] * scale if i > k else 0.0
        overlap = 0.0
        for i in range(n):  # basis[0] is free until the mirrors are multiplied up
            product = 0.0
            if i > k:
                for j in range(n):
                    product += matrix[i, j] * matrix[k, j]
            basis[0, i] = product
            overlap += product * matrix[k, i] / 2
        for i in range(n):
            basis[0, i] -= overlap * matrix[k, i]
        for i in range(k + 1, n):
            mirror, image = matrix[k, i], basis[0, i]
            for j in range(n):
                matrix[i, j] -= mirror * basis[0, j] + image * matrix[k, j]
    for i in range(n):
        for j in range(n):
            basis[i, j] = 1.0 if i == j else 0.0
        for back in range(i):
            k = i - 1 - back
            if beside[k] != 0:
                product = 0.0
                for j in range(n):
                    product += basis[i, j] * matrix[k, j]
                for j in range(n):
                    basis[i, j] -= product * matrix[k, j]


@kernel
def threshold(matrix: Array, strictness: float) -> float:
    """δ of eq. 20, whose a is `strictness`. The lower trace bound takes a plus sign, and δ = 0 at D = 1."""
    n = len(matrix)
    events = n - 1
    if events == 1:
        return 0.0
    mean = squares = minkowski = 0.0
    for i in range(n):
        mean += matrix[i, i] / n
        for j in range(n):
            squares += matrix[i, j] * matrix[i, j]
            minkowski += abs(matrix[i, j])
    spread = math.sqrt(abs(squares / n - mean * mean))
    between_bounds = spread * (events - 1) / math.sqrt(events)
    return (between_bounds + minkowski / n) / (strictness * events * math.log(events))


@kernel
def lanczos(matrix: Array, start: Array, delta: float, diagonal: Array, beside: Array, basis: Array) -> int:
    """Algorithm 5 from the unit vector `start`, until β ≤ `delta`. Return the number of steps m.

    `diagonal` receives α_1…α_m and `beside` β_2…β_(m+1). `basis` needs one row more than `matrix`. Each
    vector is made orthogonal to all earlier ones, without which Lemma 2 fails in floating point.
    """
    n = len(matrix)
    for j in range(n):
        basis[0, j] = start[j]
    for m in range(n):
        for i in range(n):
            product = 0.0
            for j in range(n):
                product += matrix[i, j] * basis[m, j]
            basis[m + 1, i] = product
        for back in range(-2, m + 1):  # the three-term recurrence, then every earlier vector once more
            k = m - back if back >= 0 else max(m - back - 2, 0)
            product = 0.0
            for j in range(n):
                product += basis[m + 1, j] * basis[k, j]
            for j in range(n):
                basis[m + 1, j] -= product * basis[k, j]
            if back == -2:
                diagonal[m] = product
        length = 0.0
        for j in range(n):
            length += basis[m + 1, j] * basis[m + 1, j]
        beside[m] = length = math.sqrt(length)
        if length <= delta or length <= _NEGLIGIBLE:
            return m + 1
        for j in range(n):
            basis[m + 1, j] /= length
    return n


@kernel
def diagonalise(diagonal: Array, beside: Array, basis: Array, size: int) -> None:
    """Implicit QL steps: `diagonal` becomes the eigenvalues, in no order, and `basis` their vectors."""
    for first in range(size):
        for _ in range(60):
            last = first
            while last < size - 1 and abs(beside[last]) > _NEGLIGIBLE:
                last += 1
            if last == first:
                break
            ratio = (diagonal[first + 1] - diagonal[first]) / (2 * beside[first])
            shift = diagonal[first] - beside[first] / (
                ratio + math.copysign(math.sqrt(ratio * ratio + 1), ratio)
            )
            pivot = diagonal[last] - shift
            sine = cosine = 1.0
            moved = 0.0
            for back in range(last - first):
                i = last - 1 - back
                bulge, kept = sine * beside[i], cosine * beside[i]
                beside[i + 1] = radius = math.sqrt(bulge * bulge + pivot * pivot)
                sine, cosine = (bulge / radius, pivot / radius) if radius > 0 else (0.0, 1.0)
                below = diagonal[i + 1] - moved
                mixed = (diagonal[i] - below) * sine + 2 * cosine * kept
                moved = sine * mixed
                diagonal[i + 1] = below + moved
                pivot = cosine * mixed - kept
                for j in range(basis.shape[1]):
                    upper, lower = basis[i, j], basis[i + 1, j]
                    basis[i, j] = cosine * upper - sine * lower
                    basis[i + 1, j] = sine * upper + cosine * lower
            diagonal[first] -= moved
            beside[first] = pivot
            beside[last] = 0.0
