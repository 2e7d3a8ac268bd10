"""Triplets (i, j, k): row i should be nearer to row j, of its own class, than to row k, of another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError
from solvers.limits import require_memory
from solvers.method import Array
from solvers.tasks.distances import squared_distances
from solvers.tasks.neighbours import nearest

_SMALL_CLASS = 32  # classes up to this size share one search for their rivals
_STRAY = 30  # times the typical distance
_BYTES_A_TRIPLET = 200


@dataclass(frozen=True, eq=False)
class TripletSet:
    """Triplets by their pairs, since each pair serves many. Triplet t sets ``near[t]`` against ``far[t]``."""

    first: NDArray
    second: NDArray
    near: NDArray
    far: NDArray

    @classmethod
    def of(cls, triplets: NDArray, n: int) -> "TripletSet":
        """From an m × 3 array of rows below `n`."""
        keys = triplets[:, 0].astype(np.int64) * n + triplets[:, 1:].T
        pairs, places = np.unique(keys.ravel(), return_inverse=True)
        return cls(pairs // n, pairs % n, *places.reshape(2, -1))


def checked_triplets(triplets: Any, n: int) -> NDArray:
    """The user's triplets as an m × 3 array, or `InputError` naming the first bad one."""
    form = (
        "triplets must be a list of (row, nearer row, farther row), in whole numbers from 0, and not empty."
    )
    try:
        array = np.asarray(triplets, dtype=float)
    except (TypeError, ValueError):
        raise InputError(form, "triplets") from None
    if array.ndim != 2 or array.shape[1] != 3 or not len(array) or (array != np.round(array)).any():
        raise InputError(form, "triplets")
    faults = {
        f"names a row outside 0 to {n - 1}": ((array < 0) | (array >= n)).any(axis=1),
        "can never hold, since its farther row is one of the other two": (array[:, :2] == array[:, 2:]).any(axis=1),
    }  # fmt: skip
    for fault, where in faults.items():
        if where.any():
            named = ", ".join(f"{row:.0f}" for row in array[where.argmax()])
            raise InputError(f"The triplet ({named}) {fault}. Correct it or leave it out.", "triplets")
    return array.astype(np.intp)


def labelled_triplets(
    points: Array, classes: NDArray, n_neighbors: int, n_rivals: int
) -> tuple[NDArray, list[str]]:
    """Each row's nearest of its own class against its nearest of other classes, and notes. Class −1 is unknown."""
    known = np.flatnonzero(classes >= 0)
    codes, sizes = np.unique(classes[known], return_inverse=True, return_counts=True)[1:]
    if len(sizes) < 2:
        found = "only 1 class" if len(sizes) else "no class"
        raise InputError(f"The labels name {found}, and a metric is learned from two or more.", "y")
    if sizes.max() < 2:
        raise InputError(
            "No two rows share a label, so there is nothing to pull together. The labels must be classes.",
            "y",
        )
    count = sizes @ (np.minimum(sizes - 1.0, n_neighbors) * np.minimum(len(known) - sizes, n_rivals))
    require_memory(_BYTES_A_TRIPLET * count, "The list of triplets", "Use fewer neighbours.", "n_neighbors")

    points, parts = points[known], []
    in_small = np.flatnonzero((sizes[codes] > 1) & (sizes[codes] <= _SMALL_CLASS))
    around = nearest(points, n_rivals + _SMALL_CLASS, points[in_small])[1]
    for members in np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes)[:-1]):
        if len(members) < 2:
            continue
        if len(members) <= _SMALL_CLASS:
            listed = around[np.searchsorted(in_small, members)]
            rivals_first = np.argsort(codes[listed] == codes[members[0]], axis=1, kind="stable")
            rivals = np.take_along_axis(
                listed, rivals_first[:, : min(n_rivals, len(points) - len(members))], 1
            )
        else:
            others = np.flatnonzero(codes != codes[members[0]])
            rivals = others[nearest(points[others], n_rivals, points[members])[1]]
        friends = members[nearest(points[members], n_neighbors)[1]]
        columns = np.broadcast_arrays(members[:, None, None], friends[:, :, None], rivals[:, None, :])
        parts.append(np.stack(columns, axis=-1).reshape(-1, 3))

    triplets, notes = np.vstack(parts), []
    near, far = (squared_distances(points, triplets[:, 0], triplets[:, end]) for end in (1, 2))
    stray = near > (_STRAY**2 * max(np.median(near), np.median(far)) or np.inf)
    if stray.any():  # their loss would outweigh all the others'
        notes.append(
            f"{stray.sum():,} triplet(s) were left out, since they hold a row very far from its own class."
        )
    if unknown := len(classes) - len(known):
        notes.append(f"{unknown:,} row(s) have no label, and are in no triplet.")
    if alone := np.count_nonzero(sizes == 1):
        notes.append(f"{alone:,} class(es) have one training row, which anchors no triplet.")
    return known[triplets[~stray]], notes
