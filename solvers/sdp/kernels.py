"""The gathered products that NumPy cannot do without large temporaries. Each covers rows start to stop."""

from numpy.typing import NDArray

from solvers.compiled import kernel
from solvers.method import Array


@kernel
def gathered_dots(
    start: int, stop: int, rows: NDArray, cols: NDArray, x: Array, y: Array, out: Array
) -> None:
    """out_k = x_i · y_j, for the k-th pair (i, j)."""
    for k in range(start, stop):
        i, j = rows[k], cols[k]
        total = 0.0
        for c in range(x.shape[1]):
            total += x[i, c] * y[j, c]
        out[k] = total


@kernel
def gathered_line(
    start: int, stop: int, rows: NDArray, cols: NDArray, x: Array, d: Array, linear: Array, quadratic: Array
) -> None:
    """(x_i + α d_i) · (x_j + α d_j) as a polynomial in α: its linear and its quadratic coefficient."""
    for k in range(start, stop):
        i, j = rows[k], cols[k]
        first = second = 0.0
        for c in range(x.shape[1]):
            first += x[i, c] * d[j, c] + d[i, c] * x[j, c]
            second += d[i, c] * d[j, c]
        linear[k], quadratic[k] = first, second


@kernel
def sparse_product(
    start: int,
    stop: int,
    indptr: NDArray,
    others: NDArray,
    slots: NDArray,
    values: Array,
    scale: float,
    y: Array,
    out: Array,
) -> None:
    """out = scale · S y, for a matrix S in compressed rows whose p-th stored entry is values[slots[p]]."""
    for i in range(start, stop):
        p, end = indptr[i], indptr[i + 1]
        for c in range(y.shape[1]):
            out[i, c] = 0.0
        while p + 4 <= end:  # four at a time: fewer passes over the row of `out`
            j0, j1, j2, j3 = others[p], others[p + 1], others[p + 2], others[p + 3]
            w0, w1 = scale * values[slots[p]], scale * values[slots[p + 1]]
            w2, w3 = scale * values[slots[p + 2]], scale * values[slots[p + 3]]
            for c in range(y.shape[1]):
                out[i, c] += w0 * y[j0, c] + w1 * y[j1, c] + w2 * y[j2, c] + w3 * y[j3, c]
            p += 4
        for q in range(p, end):
            j0, w0 = others[q], scale * values[slots[q]]
            for c in range(y.shape[1]):
                out[i, c] += w0 * y[j0, c]
