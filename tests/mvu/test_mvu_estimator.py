"""ColoredMVU: scikit-learn's conventions, what it unfolds, and awkward data."""

import pickle

import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph
from scipy.spatial.distance import pdist
from sklearn.base import clone
from sklearn.datasets import load_wine, make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from solvers import ColoredMVU, InputError
from solvers.data import load_sample
from solvers.tasks import mvu_problem

WINE, CULTIVARS = load_wine(return_X_y=True)
CLOUD = np.random.default_rng(0).standard_normal((50, 3))
SIDES = (CLOUD[:, 0] > 0).astype(int)


@parametrize_with_checks([ColoredMVU(random_state=0)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_pipeline_grid_search_clone_and_pickle():
    pipeline = make_pipeline(StandardScaler(), ColoredMVU(random_state=0), KNeighborsClassifier(3))
    search = GridSearchCV(pipeline, {"coloredmvu__n_neighbors": [5, 10]}, cv=2).fit(WINE, CULTIVARS)
    assert search.best_score_ > 0.9
    best = search.best_estimator_[:2]
    for copy in (pickle.loads(pickle.dumps(best)), clone(best).fit(WINE, CULTIVARS)):
        np.testing.assert_array_equal(copy.transform(WINE + 0.01), best.transform(WINE + 0.01))


def test_the_swiss_roll_unfolds_and_new_points_find_their_place():
    roll = load_sample("swiss_roll")
    points, along, new = roll.features.to_numpy(), roll.shade.to_numpy(), np.arange(600) % 13 == 0
    model = ColoredMVU(random_state=0).fit(points[~new])
    assert model.result_.status == "converged" and model.distance_error_ < 0.1
    assert model.explained_variance_ratio_.sum() > 0.999
    assert abs(np.corrcoef(model.embedding_[:, 0], along[~new])[0, 1]) > 0.999
    assert abs(np.corrcoef(model.transform(points[new])[:, 0], along[new])[0, 1]) > 0.999
    np.testing.assert_array_equal(model.transform(points[~new]), model.embedding_)


def test_the_distance_error_is_as_defined_and_grows_with_the_stretch():
    gentle, hard = (ColoredMVU(stretch=stretch, random_state=0).fit(CLOUD) for stretch in (0.05, 2))
    given, found = (np.linalg.norm(np.subtract(*x[hard.edges_.T]), axis=1) for x in (CLOUD, hard.unfolding_))
    assert hard.distance_error_ == pytest.approx(np.linalg.norm(found - given) / np.linalg.norm(given))
    assert gentle.distance_error_ < 0.05 < 0.2 < hard.distance_error_


def test_labels_pull_their_classes_apart():
    labels = np.arange(50) % 2
    plain, colored = (
        ColoredMVU(n_neighbors=3, stretch=0.5, random_state=0).fit(CLOUD, y) for y in (None, labels)
    )
    apart = [np.linalg.norm(each.unfolding_.T @ (labels - 0.5)) for each in (plain, colored)]
    assert apart[1] > 1.5 * apart[0]


def test_weighing_the_edges_keeps_a_dense_patch_from_being_blown_up():
    points, errors = np.vstack([CLOUD, 0.2 * CLOUD[:20]]), []
    for weigh in (True, False):
        model = ColoredMVU(weigh_edges=weigh, random_state=0).fit(points)
        given, found = (
            np.linalg.norm(np.subtract(*x[model.edges_.T]), axis=1) for x in (points, model.unfolding_)
        )
        errors.append(np.sqrt(np.mean((found / given - 1) ** 2)))
    assert errors[0] < errors[1] / 2


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_result_is_in_the_datas_units(scale):
    plain, scaled = (ColoredMVU(tol=1e-6, random_state=0).fit(x).unfolding_ for x in (CLOUD, scale * CLOUD))
    np.testing.assert_allclose(pdist(scaled) / scale, pdist(plain), atol=0.02)


@pytest.mark.parametrize("colored", [False, True])
def test_a_graph_in_pieces_is_joined_with_a_note(colored):
    points, labels = make_blobs(60, centers=[(0, 0), (30, 0), (0, 30)], random_state=0)
    model = ColoredMVU(n_neighbors=5, random_state=0).fit(points, labels if colored else None)
    assert model.result_.status == "converged" and model.distance_error_ < 0.1
    assert "fell into 3 pieces" in model.notes_[0]
    assert (
        csgraph.connected_components(coo_array((np.ones(len(model.edges_)), model.edges_.T), (60, 60)))[0]
        == 1
    )
    with pytest.warns(UserWarning, match="fell into 3 pieces"):
        mvu_problem(points, n_neighbors=5)


AWKWARD = {
    "repeated rows": np.repeat(CLOUD[:20], 12, axis=0),
    "a constant column": np.column_stack([CLOUD, np.full(50, 7.1)]),
    "a copied column": np.column_stack([CLOUD, CLOUD[:, 0]]),
    "one feature": CLOUD[:, :1],
    "a far outlier": np.vstack([CLOUD, np.full(3, 1e4)]),
    "fewer rows than neighbours": CLOUD[:4],
    "two rows": CLOUD[:2],
}


@pytest.mark.parametrize("colored", [False, True])
@pytest.mark.parametrize("points", AWKWARD.values(), ids=AWKWARD)
def test_awkward_data_fits(points, colored):
    model = ColoredMVU(random_state=0).fit(
        points, points[:, 0] > np.median(points[:, 0]) if colored else None
    )
    assert model.result_.status == "converged" and model.distance_error_ < 0.25
    assert model.embedding_.shape == (len(points), 2) and np.isfinite(model.transform(points + 0.1)).all()


def test_a_far_outlier_does_not_wreck_the_other_distances():
    model = ColoredMVU(random_state=0).fit(AWKWARD["a far outlier"])
    edges = model.edges_[model.edges_.max(axis=1) < 50]
    given, found = (np.linalg.norm(np.subtract(*x[edges.T]), axis=1) for x in (CLOUD, model.unfolding_))
    assert np.linalg.norm(found - given) < 0.2 * np.linalg.norm(given)


def test_identical_rows_stay_together():
    model = ColoredMVU(random_state=0).fit(np.full((9, 2), 0.1))
    assert not model.embedding_.any() and "nothing to unfold" in model.notes_[-1]


@pytest.mark.parametrize(
    "labels", [[2, *SIDES[1:]], [None, np.nan, *SIDES[2:]]], ids=["a class of one", "unknown"]
)
def test_odd_labels_fit(labels):
    assert ColoredMVU(random_state=0).fit(CLOUD, labels).result_.status == "converged"


def test_one_class_is_plain_mvu():
    model = ColoredMVU(random_state=0).fit(CLOUD, ["same"] * 50)
    np.testing.assert_array_equal(model.embedding_, ColoredMVU(random_state=0).fit_transform(CLOUD))
    assert "plain MVU" in model.notes_[0]


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="limit of 2"):
        ColoredMVU(max_iter=2, random_state=0).fit(CLOUD)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_components": 0}, "n_components must"),
        ({"stretch": 0}, "stretch must"),
        ({"solver": "admm"}, "Methods that do"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        ColoredMVU(**settings).fit(CLOUD)
