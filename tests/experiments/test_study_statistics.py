"""The table's statistics, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from solvers.experiments.statistics import paired_p_value, summarise


@given(st.integers(0, 1000), st.integers(2, 20), st.booleans())
def test_the_summary_agrees_with_scipy(seed, repeats, higher_is_better):
    rng = np.random.default_rng(seed)
    values = 10 * rng.normal(size=(repeats, 1)) + rng.normal(size=(repeats, 4)) + [0, 0.3, 1, 3]
    summary = summarise(pd.DataFrame(values, columns=list("abcd")), higher_is_better)
    described = stats.describe(values)
    np.testing.assert_allclose(summary["mean"], described.mean)
    np.testing.assert_allclose(summary["deviation"], np.sqrt(described.variance))
    np.testing.assert_allclose(summary["median"], np.median(values, axis=0))
    best = (np.argmax if higher_is_better else np.argmin)(described.mean)
    for column in range(4):
        differences = values[:, column] - values[:, best]
        p_value = 1 if column == best else stats.ttest_1samp(differences, 0).pvalue
        assert summary["p_value"].iloc[column] == pytest.approx(p_value)
        assert summary["bold"].iloc[column] == (p_value >= 0.05)


def test_the_test_is_paired():
    draws = np.array([0.0, 10, 20, 30, 40])
    better = draws + np.array([1, 1.1, 0.9, 1.2, 1])
    assert stats.ttest_ind(draws, better).pvalue > 0.5
    assert summarise(pd.DataFrame({"a": draws, "b": better}), True)["bold"].tolist() == [False, True]


@pytest.mark.filterwarnings("error")
def test_ties_and_constant_differences():
    values = pd.DataFrame({"a": [0.3, 0.7], "same": [0.1 + 0.2, 0.7], "behind": [0.2, 0.6]})
    summary = summarise(values, True)
    assert summary["p_value"].tolist() == [1, 1, 0]
    assert summary["bold"].tolist() == [True, True, False]
    assert paired_p_value([0, 0], [0, 0]) == 1


@pytest.mark.filterwarnings("error")
def test_a_single_repeat_has_no_deviation_and_no_test():
    summary = summarise(pd.DataFrame({"a": [2.0], "b": [1.0], "c": [1.0]}), False)
    assert summary["deviation"].isna().all()
    assert np.isnan(summary.loc["a", "p_value"])
    assert summary["bold"].tolist() == [False, True, True]


def test_an_entry_cannot_win_by_losing_its_worst_runs():
    values = pd.DataFrame({"survivor": [1, np.nan, 1], "steady": [2, 9, 2], "gone": np.nan, "trivial": 0})
    summary = summarise(values, False, outsiders={"trivial"})
    assert summary["runs"].tolist() == [2, 3, 0, 3]
    assert summary["bold"].tolist() == [False, True, False, False]
