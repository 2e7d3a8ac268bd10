"""How well clusters match the classes and the pairs."""

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score, rand_score

from solvers.method import Quantity
from solvers.tasks.kernel.pairs import Links

SCORES = (
    Quantity("rand", "Rand index", higher_is_better=True),
    Quantity("adjusted_rand", "Adjusted Rand index", higher_is_better=True),
    Quantity("rand_untouched", "Rand index, points in no pair", higher_is_better=True),
    Quantity("adjusted_rand_untouched", "Adjusted Rand index, points in no pair", higher_is_better=True),
    Quantity("pairs_kept", "Share of the pairs kept", higher_is_better=True),
)


def clustering_scores(labels: NDArray, classes: NDArray | None, links: Links) -> dict[str, float]:
    """Those of `SCORES` that apply. The pairs give away most points' classes, so the rest are scored apart."""
    scores = {}
    if classes is not None:
        labelled = classes >= 0
        for suffix, rows in (("", labelled), ("_untouched", labelled & ~links.touched(len(labels)))):
            if rows.sum() > 1:
                scores[f"rand{suffix}"] = float(rand_score(classes[rows], labels[rows]))
                scores[f"adjusted_rand{suffix}"] = float(adjusted_rand_score(classes[rows], labels[rows]))
    kept = np.append(np.equal(*labels[links.must].T), np.not_equal(*labels[links.cannot].T))
    if len(kept):
        scores["pairs_kept"] = float(kept.mean())
    return scores
