"""Slips that every estimator on a table answers alike."""

import numpy as np
import pandas as pd
import pytest

from solvers import ColoredMVU, InputError, KernelLearning, MetricLearning, solve

TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(24, 2)), columns=["a", "b"])
LABELS = np.arange(24) % 4


@pytest.mark.parametrize("estimator", [KernelLearning, MetricLearning, ColoredMVU])
@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (pd.date_range("2020-01-01", periods=24), "column 'c' does not hold numbers"),
        (["x"] * 24, "column 'c' does not hold numbers"),
        (np.full(24, 4e200), "Rescale"),
    ],
)
def test_an_unusable_column_is_named(estimator, column, cause):
    with pytest.raises(InputError, match=cause):
        estimator().fit(TABLE.assign(c=column), LABELS)


def test_minus_one_beside_classes_from_zero_gets_a_warning():
    with pytest.warns(UserWarning, match="-1 counts as a class"):
        KernelLearning(random_state=0).fit(TABLE, LABELS - 1)


def test_a_fraction_is_no_row_number():
    with pytest.raises(InputError, match="whole row numbers"):
        KernelLearning(2).fit(TABLE, must_link=[(0, 1.5)])


def test_a_matrix_is_no_problem():
    with pytest.raises(InputError, match="kernel_problem"):
        solve(np.eye(2))
