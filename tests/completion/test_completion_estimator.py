"""The estimator: the choice of λ, new users, awkward data, and scikit-learn's conventions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from solvers import InputError, MatrixCompletion

pytestmark = pytest.mark.filterwarnings(
    "error::sklearn.exceptions.ConvergenceWarning", "error::RuntimeWarning"
)
GRID = [(user, item) for user in range(6) for item in "abcd"]


def planted(noise, shape=(60, 40)):
    """Training pairs and ratings of a rank-2 matrix, then the other pairs and theirs."""
    rng = np.random.default_rng(0)
    matrix = (
        3 + rng.normal(size=(shape[0], 2)) @ rng.normal(size=(2, shape[1])) + noise * rng.normal(size=shape)
    )
    known = rng.random(shape) < 0.5
    return np.argwhere(known), matrix[known], np.argwhere(~known), matrix[~known]


PAIRS, RATINGS, OTHER_PAIRS, OTHER_RATINGS = planted(0.5)


def fitted(pairs=PAIRS, ratings=RATINGS, **settings):
    return MatrixCompletion(random_state=0, **settings).fit(pairs, ratings)


def error(model):
    return root_mean_squared_error(OTHER_RATINGS, model.predict(OTHER_PAIRS))


@pytest.fixture(scope="module")
def model():
    return fitted()


def test_the_validated_lam_is_about_as_good_as_the_best_in_hindsight(model):
    best = min(error(fitted(lam=lam)) for lam in np.geomspace(0.1, 10, 9))
    assert error(model) < 1.03 * best
    assert best < 0.6 * OTHER_RATINGS.std()
    assert model.path_["lam"].is_monotonic_increasing and model.path_["train_rmse"].is_monotonic_decreasing
    assert model.path_["lam"].min() < model.lam_ < model.path_["lam"].max()
    assert f"λ = {model.lam_:g}" in model.notes_[-1]


def test_exact_data_gets_a_large_lam_and_is_recovered(model):
    pairs, ratings, others, truth = planted(0)
    exact = fitted(pairs, ratings, pattern=False, biases=False)
    assert exact.lam_ > 10 * model.lam_
    assert root_mean_squared_error(truth.clip(*exact.scale_), exact.predict(others)) < 0.05


def test_a_given_lam_is_used_as_it_is():
    model = fitted(lam=0.3)
    assert model.lam_ == 0.3 and model.path_.empty and model.notes_ == []


@pytest.mark.parametrize(("scale", "shift"), [(1e-30, 0), (1e30, 0), (20, -1000)])
def test_the_ratings_scale_does_not_matter(model, scale, shift):
    other = fitted(ratings=scale * RATINGS + shift)
    np.testing.assert_allclose(
        (other.predict(OTHER_PAIRS) - shift) / scale, model.predict(OTHER_PAIRS), atol=0.02
    )


@pytest.mark.parametrize("solver", ["bcd", "admm"])
def test_an_entrywise_method_runs_the_plain_problem_and_says_so(solver):
    model = fitted(lam=0.5, solver=solver)
    assert f"only on the plain problem: {solver}" in model.notes_[0]
    assert model.result_.objective == pytest.approx(
        fitted(lam=0.5, pattern=False).result_.objective, rel=1e-3
    )


@pytest.mark.parametrize("pattern", [False, True])
@pytest.mark.parametrize("biases", [False, True])
def test_a_new_user_with_a_known_users_ratings_gets_that_users_predictions(pattern, biases):
    model, own = fitted(lam=0.6, pattern=pattern, biases=biases, tol=1e-7), PAIRS[:, 0] == 5
    ratings = dict(zip(PAIRS[own, 1].tolist(), RATINGS[own], strict=True))
    expected = model.predict([(5, item) for item in model.items_])
    np.testing.assert_allclose(model.predict_new(ratings), expected, atol=1e-3)
    assert model.recommend_new(pd.Series(ratings), 3) == model.recommend(5, 3)
    assert sorted(model.recommend_new(ratings, 999)) == sorted(set(model.items_) - set(ratings))


def test_a_new_users_unseen_items_are_never_dropped_silently(model):
    with pytest.warns(UserWarning, match="left out: .'new'"):
        assert model.recommend_new({"3": 5, "new": 1}) == model.recommend_new({3: 5})
    for ratings, message in [
        ({"new": 1}, "no item 'new'"),
        ({}, "no ratings"),
        ([3], "must map"),
        ({3: "x"}, "real"),
    ]:
        with pytest.raises(InputError, match=message):
            model.recommend_new(ratings)
    with pytest.raises(NotFittedError):
        MatrixCompletion().predict_new({3: 5})


def test_an_id_is_the_same_as_a_number_and_as_text(model):
    assert model.predict([("19", "7")]) == model.predict([(19, 7)])
    assert model.predict_table([("19", 7.0)])["basis"].item() == "model"


def test_unseen_ids_get_a_marked_baseline_from_what_is_known():
    model = fitted(GRID, [5 - 2 * (item == "d") - (user == 0) for user, item in GRID])
    table = model.predict_table([(9, "a"), (9, "d"), (1, "new"), (0, "new"), (9, "new")])
    assert table["basis"].str.removeprefix("baseline: ").tolist() == [
        *["unseen user"] * 2, *["unseen item"] * 2, "both unseen",
    ]  # fmt: skip
    liked, disliked, kind, harsh, mean = table["prediction"]
    assert disliked < harsh < mean < kind < liked and mean == pytest.approx(13 / 3)


def test_the_last_of_repeated_ratings_counts_with_a_note(model):
    repeated = fitted(np.vstack([PAIRS[:1], PAIRS]), np.append(-50, RATINGS))
    assert "The last rating counts" in repeated.notes_[0]
    np.testing.assert_array_equal(repeated.predict(OTHER_PAIRS), model.predict(OTHER_PAIRS))


def test_only_unrated_items_are_recommended(model):
    assert sorted(model.recommend(0, 999)) == OTHER_PAIRS[OTHER_PAIRS[:, 0] == 0, 1].tolist()


@pytest.mark.parametrize("solver", ["auto", "bis", "bcd", "admm"])
@pytest.mark.parametrize(
    ("pairs", "ratings"),
    [
        ([(0, "a")], [4]),
        (GRID[:4], [1, 2, 3, 5]),
        (GRID[::4], [1, 2, 3, 5, 4, 4]),
        ([(k, k) for k in range(200)], np.arange(200) % 5),
        (GRID, [0.1] * 24),
        (GRID, [0] * 24),
        (GRID, np.linspace(-10, 10, 24)),
        (GRID, np.arange(24) % 10 / 2 + 0.5),
    ],
    ids=[
        "one rating",
        "one user",
        "one item",
        "nothing shared",
        "all equal",
        "all zero",
        "signed",
        "half stars",
    ],
)
def test_awkward_data_converges_to_predictions_on_its_own_scale(solver, pairs, ratings):
    model = fitted(pairs, ratings, solver=solver)
    predictions = model.predict([*pairs, (999, "a"), (0, "new"), (999, "new")])
    assert model.scale_ == (min(ratings), max(ratings))
    assert (predictions >= min(ratings)).all() and (predictions <= max(ratings)).all()
    assert np.isfinite(model.predict_new({pairs[0][1]: ratings[0]})).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lam": 0}, "lam must be"),
        ({"pattern": "yes"}, "pattern must be"),
        ({"rank": 0}, "rank must be"),
        ({"solver": "biz"}, "Did you mean 'bis'"),
        ({"solver": "simple_npkl"}, "kernel learning only"),
        ({"solver_options": {"gamma": 3}}, "Unknown auto option 'gamma'"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        fitted(**settings)


@pytest.mark.parametrize(
    ("settings", "message"), [({"max_iter": 1}, "limit of 1"), ({"rank": 1}, "too small")]
)
def test_stopping_short_warns(settings, message):
    with pytest.warns(ConvergenceWarning, match=message):
        fitted(**settings)


def test_clone_pickle_pipeline_and_grid_search(model):
    expected, copy = model.predict(OTHER_PAIRS), pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.predict(OTHER_PAIRS), expected)
    assert copy.recommend_new({3: 5}) == model.recommend_new({3: 5})
    pipeline = make_pipeline(FunctionTransformer(), clone(model))
    np.testing.assert_array_equal(pipeline.fit(PAIRS, RATINGS).predict(OTHER_PAIRS), expected)
    search = GridSearchCV(clone(model), {"lam": [0.001, 0.1, 0.7]}, cv=KFold(3, shuffle=True, random_state=0))
    assert search.fit(PAIRS, RATINGS).best_params_ == {"lam": 0.7}
