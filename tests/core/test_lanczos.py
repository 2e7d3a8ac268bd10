import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from solvers.lanczos import Lanczos, lowest_eigenpairs


@given(st.integers(1, 40), st.integers(1, 50), st.integers(0, 10**6))
def test_every_ritz_value_is_within_its_bound_of_an_eigenvalue(n, steps, seed):
    rng = np.random.default_rng(seed)
    half = rng.standard_normal((n, n))
    matrix = half + half.T
    process = Lanczos(matrix.dot, rng.standard_normal(n), steps).extend(steps)
    exact, history, pairs = np.linalg.eigvalsh(matrix), process.history(), process.pairs(slice(None))
    for end in ("lowest", "highest"):
        assert (np.abs(history[end][:, None] - exact).min(axis=1) <= history[f"{end}_error"] + 1e-9).all()
    residuals = np.linalg.norm(matrix @ pairs.vectors - pairs.vectors * pairs.values, axis=0)
    np.testing.assert_allclose(pairs.errors, residuals, atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_a_small_negative_eigenvalue_is_found_beside_a_cluster_of_zeros(seed):
    values = np.concatenate([[-1e-3], np.zeros(10), np.linspace(2e-3, 5, 3000)])
    found = lowest_eigenpairs(
        sparse.diags_array(values).dot, len(values), 3, 1e-6, np.random.default_rng(seed)
    )
    assert found.values[0] - found.errors[0] <= -1e-3 <= found.values[0] < -0.9e-3


@pytest.mark.parametrize("size", [0.0, 2.0])
def test_a_multiple_of_the_identity_ends_at_once(size):
    found = lowest_eigenpairs(lambda vector: size * vector, 50, 3, 1e-9, np.random.default_rng(0))
    assert found.values.tolist() == pytest.approx([size])
