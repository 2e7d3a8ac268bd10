"""The papers' completion problem: fill in a matrix with the least nuclear norm.

M is the off-diagonal block of Z ⪰ 0, whose least trace is 2‖M‖∗. So with C = I the problem is
minimise 2‖M‖∗ + λ/2 Σ (M_ij − t_ij)²  over the known entries.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError
from solvers.limits import require_memory
from solvers.method import Array
from solvers.parameters import Parameter
from solvers.sdp.costs import Cost, IdentityCost
from solvers.sdp.losses import Loss, make_loss
from solvers.sdp.measurements import Entries, Measurements
from solvers.sdp.problem import SemidefiniteProblem
from solvers.tasks.ratings import checked_values

WEIGHT = Parameter("lam", "", "", 1.0, float, low=1e-12, high=1e12)
_SIDE = Parameter("each side of shape", "", "", 1, int, low=1, high=2**30 - 1)
_BYTES_A_ROW = 32
_START = 0.3  # a starting row's length, as a share of the length that would fit a typical target


def completion_problem(
    rows: Any, cols: Any, values: Any, shape: tuple[int, int] | None = None, lam: float = 1.0
) -> SemidefiniteProblem:
    """The plain nuclear-norm problem:  minimise 2‖M‖∗ + λ/2 Σ_k (M[rows_k, cols_k] − values_k)².

    Parameters
    ----------
    rows, cols : array of int
        The positions of the known entries, from 0. An entry that is listed twice is two terms of the sum.
    values : array
    shape : (int, int), optional
        The size of M. By default, just large enough.
    lam : float, default 1
        The weight λ of the known entries.

    Returns
    -------
    SemidefiniteProblem
        With m = shape[0], a solution's factor X gives ``M = X[:m] @ X[m:].T``.

    Examples
    --------
    >>> from solvers import solve
    >>> problem = completion_problem([0, 0, 1], [0, 1, 0], [4.0, 2.0, 2.0], shape=(2, 2), lam=1000)
    >>> X = solve(problem, random_state=0).factor
    >>> float((X[:2] @ X[2:].T)[1, 1].round(1))
    1.0
    """
    lam, rows, cols = WEIGHT.check(lam), _positions(rows, "rows"), _positions(cols, "cols")
    if len(rows) != len(cols):
        raise InputError(f"There are {len(rows):,} rows and {len(cols):,} cols. Give one of each a value.")
    targets = checked_values(values, len(rows))
    height, width = _checked_shape((int(rows.max()) + 1, int(cols.max()) + 1) if shape is None else shape)
    if (outside := (rows < 0) | (rows >= height) | (cols < 0) | (cols >= width)).any():
        first = outside.argmax()
        raise InputError(
            f"Entry {first}, at ({rows[first]}, {cols[first]}), lies outside the shape {height, width}. "
            "Positions count from 0."
        )
    require_memory(
        _BYTES_A_ROW * (height + width), f"The shape {height, width}", "Number the rows and columns densely."
    )
    entries = Entries(height + width, rows, cols.astype(np.int64) + height)
    return SemidefiniteProblem(*least_trace(entries, targets, lam), row_length=start_length(targets))


def least_trace(measurements: Measurements, targets: Array, lam: float) -> tuple[Cost, Measurements, Loss]:
    """The parts of  tr Z + λ/2 Σ (⟨A_k, Z⟩ − t_k)²."""
    return IdentityCost(measurements.n), measurements, make_loss("square", lam, targets)


def start_length(targets: Array) -> float:
    """The length of a row of the random start."""
    return _START * math.sqrt(float(np.abs(targets).mean()))


def _positions(given: Any, name: str) -> NDArray:
    try:
        positions = np.asarray(given)
    except ValueError:  # ragged
        positions = np.empty((0, 0))
    numbers = positions.ndim == 1 and positions.dtype.kind in "iuf"
    if not numbers or not ((np.abs(positions) < 2**62) & (positions == np.round(positions))).all():
        raise InputError(
            f"{name} must be a list of whole numbers, counted from 0. For other ids use MatrixCompletion."
        )
    return positions.astype(np.int64)


def _checked_shape(shape: Any) -> tuple[int, int]:
    try:
        height, width = shape
    except (TypeError, ValueError):
        raise InputError(f"shape must be (rows, columns), not {shape!r:.60}.", "shape") from None
    return _SIDE.check(height), _SIDE.check(width)
