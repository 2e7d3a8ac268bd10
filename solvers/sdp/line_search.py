"""Exact line search. Along a line, every measurement is a quadratic in the step, so no product is repeated."""

import numpy as np

from solvers.compiled import kernel
from solvers.method import Array
from solvers.sdp.losses import Loss

_NONE = np.empty(0)


def exact_step(
    loss: Loss, slope: float, bend: float, measured: Array, linear: Array, quadratic: Array = _NONE
) -> float:
    """The first minimiser α > 0 of  bend · α² + loss(measured + α · linear + α² · quadratic) + c α.

    c is such that the derivative at 0 is `slope`. The loss is smooth. The step is 0 unless the slope is negative.
    """
    return _minimise(
        slope, bend, measured, linear, quadratic, loss.targets, loss.low, loss.high, loss.softness
    )


@kernel
def _minimise(
    slope: float,
    bend: float,
    z: Array,
    a: Array,
    b: Array,
    t: Array,
    low: Array,
    high: Array,
    softness: float,
) -> float:
    """Newton's method on the derivative, kept inside a bracket."""
    if not slope < 0.0:
        return 0.0
    stiffness = 1.0 / softness
    first = second = third = 0.0
    if low.size == 0:  # the square loss: the derivative is a cubic, and one pass finds its coefficients
        for k in range(z.size):
            first += a[k] * a[k]
        for k in range(b.size):
            first += 2.0 * (z[k] - t[k]) * b[k]
            second += 3.0 * a[k] * b[k]
            third += 2.0 * b[k] * b[k]
    step, left, right = 0.0, 0.0, np.inf
    for _ in range(80):
        derivative = slope + step * (2.0 * bend + stiffness * (first + step * (second + step * third)))
        curvature = 2.0 * bend + stiffness * (first + step * (2.0 * second + 3.0 * step * third))
        for k in range(low.size):
            b_k = b[k] if b.size else 0.0
            free = stiffness * (z[k] - t[k] + step * (a[k] + step * b_k))
            weight = min(max(free, low[k]), high[k])
            speed = a[k] + 2.0 * step * b_k
            derivative += weight * speed - min(max(stiffness * (z[k] - t[k]), low[k]), high[k]) * a[k]
            curvature += 2.0 * weight * b_k + (stiffness * speed * speed if weight == free else 0.0)
        if abs(derivative) <= -1e-4 * slope:
            break
        if derivative < 0.0:
            left = step
        else:
            right = step
        step = step - derivative / curvature if curvature > 0.0 else np.inf
        if not left < step < right:
            step = 0.5 * (left + right) if right < np.inf else max(4.0 * left, 1e-3)
    return step
