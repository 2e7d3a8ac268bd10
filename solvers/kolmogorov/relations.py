"""What a binary ψ says in logic: which items imply which, and each item's influence (eq. 21).

If supp ψ_j ⊆ supp ψ_i, then every event in which j is liked is one in which i is liked: liking j implies
liking i, and disliking i implies disliking j. The paper prints this the other way round. No function here
builds an array with a cell for every pair of items.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from solvers.errors import InputError
from solvers.kolmogorov.model import Model
from solvers.method import Array


def supports(model: Model) -> np.ndarray:
    """ψ as booleans, or `InputError` if it was relaxed."""
    if model.relaxed:
        raise InputError("nnm relaxes ψ to fractions, so it has no relations. Use another solver.", "solver")
    return model.psi > 0


def influence(support: np.ndarray) -> Array:
    """For each item, the share of all items that imply it, itself included."""
    count, events = support.shape
    padded = np.zeros((events, -(-count // 64) * 64), bool)
    padded[:, :count] = support.T
    holders = np.packbits(padded, axis=1).view(np.uint64)  # for each event, a bit an item
    patterns, which = np.unique(support, axis=0, return_inverse=True)
    # An item fails to imply a pattern exactly when it holds an event that the pattern lacks.
    outside = [np.bitwise_count(np.bitwise_or.reduce(holders[~pattern])).sum() for pattern in patterns]
    return (count - np.array(outside, dtype=float)[which]) / count


def implied(support: np.ndarray, item: int, popularity: np.ndarray) -> np.ndarray:
    """The other items that liking `item` implies: fewest events first, and among equals the most popular."""
    found = np.flatnonzero(support[:, support[item]].all(axis=1))
    found = found[found != item]
    return found[np.lexsort((-popularity[found], support[found].sum(axis=1)))]


def implication_matrix(support: np.ndarray) -> np.ndarray:
    """For a few items: cell (j, i) says whether liking j implies liking i. It is the paper's Nᵀ."""
    return support.astype(np.int64) @ ~support.T == 0


class Evidence:
    """Checks rules "likes j ⇒ likes i" against ratings.

    Parameters
    ----------
    premises : sparse array
        Users × items: 1 where the user is known to like the item.
    rated, liked : sparse array
        The same shape: 1 where a rating that checks a conclusion exists, and where it is a like.
    """

    def __init__(self, premises: sparse.sparray, rated: sparse.sparray, liked: sparse.sparray) -> None:
        self._premises, self._rated, self._liked = (each.T.tocsr() for each in (premises, rated, liked))
        self._base_rates = _share(self._liked.sum(axis=1), self._rated.sum(axis=1))

    def check(self, item: int, conclusions: np.ndarray) -> pd.DataFrame:
        """A row for each rule from `item` to one of the `conclusions`.

        ``support`` counts the users who like `item` and rated the conclusion; ``confidence`` is the share
        of them who like it; ``base_rate`` is that share among all who rated it. A share of nobody is NaN.
        """
        fans = self._premises[[item]].toarray().ravel()
        support = (self._rated @ fans)[conclusions]
        return pd.DataFrame(
            {
                "support": support.astype(np.int64),
                "confidence": _share((self._liked @ fans)[conclusions], support),
                "base_rate": self._base_rates[conclusions],
            }
        )


def _share(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.full(len(whole), np.nan), where=whole > 0)
