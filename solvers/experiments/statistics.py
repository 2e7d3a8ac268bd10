"""The papers' statistics: mean ± deviation, and which entries a paired t-test cannot tell from the best."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

SIGNIFICANCE = 0.05
_ROUNDING = 1e-12  # relative differences below this are ties


def paired_p_value(first: ArrayLike, second: ArrayLike) -> float:
    """The two-sided p-value of a paired t-test, over the repeats that both have.

    It is 1 where every pair ties, 0 where all differ by the same amount, and NaN for a single unequal pair.
    """
    pairs = np.column_stack([first, second]).astype(float)
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) == 0:
        return math.nan
    differences = pairs[:, 0] - pairs[:, 1]
    noise = _ROUNDING * np.abs(pairs).max()
    if np.abs(differences).max() <= noise:
        return 1.0
    if len(pairs) == 1:
        return math.nan
    if np.ptp(differences) <= noise:
        return 0.0
    return float(stats.ttest_rel(pairs[:, 0], pairs[:, 1]).pvalue)


def summarise(values: pd.DataFrame, higher_is_better: bool, outsiders: Collection[str] = ()) -> pd.DataFrame:
    """Compare entries over their repeats.

    Parameters
    ----------
    values : DataFrame
        A row a repeat and a column an entry, with NaN where a run gave no value.
    higher_is_better : bool
    outsiders : collection of str
        Entries to describe but not to rank. An entry that lacks a value is not ranked either, since its mean
        leaves out its worst runs.

    Returns
    -------
    DataFrame
        A row an entry: ``runs``, ``mean``, ``deviation`` (with n − 1), ``median``, ``p_value`` against the
        entry with the best mean, and ``bold``.

    Examples
    --------
    >>> summarise(pd.DataFrame({"a": [1, 2, 3], "b": [2, 1, 4], "c": [5, 6, 8]}), False)["bold"].tolist()
    [True, True, False]
    """
    values = values.astype(float)
    summary = pd.DataFrame(
        {"runs": values.count(), "mean": values.mean(), "deviation": values.std(), "median": values.median()}
    )
    ranked = [name for name in values if name not in outsiders and values[name].notna().all()]
    p_values = {}
    if ranked and len(values):
        means = summary.loc[ranked, "mean"]
        best = means.idxmax() if higher_is_better else means.idxmin()
        p_values = {name: paired_p_value(values[name], values[best]) for name in ranked}
    summary["p_value"] = pd.Series(p_values, dtype=float)
    summary["bold"] = summary["p_value"] >= SIGNIFICANCE
    return summary
