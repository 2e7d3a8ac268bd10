"""MetricLearning: scikit-learn's conventions, what it learns, and awkward data."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from solvers import InputError, MetricLearning, solve
from solvers.compiled import use_threads
from solvers.data import load_sample
from solvers.tasks import metric_problem

WINE, CULTIVARS = load_wine(return_X_y=True)
CLASSES = np.arange(90) % 3
NOISY = np.random.default_rng(0).standard_normal((90, 5)) * [0.2, 2, 2, 2, 2] + np.outer(
    CLASSES, np.eye(5)[0]
)


@pytest.mark.filterwarnings("ignore:No metric pays")  # the checks' labels are often noise
@parametrize_with_checks([MetricLearning(random_state=0)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_pipeline_grid_search_clone_and_pickle():
    pipeline = make_pipeline(StandardScaler(), MetricLearning(random_state=0), KNeighborsClassifier(3))
    search = GridSearchCV(pipeline, {"metriclearning__lam": [0.1, 1]}, cv=3).fit(WINE, CULTIVARS)
    assert search.best_score_ > 0.94
    best = search.best_estimator_[:2]
    for copy in (pickle.loads(pickle.dumps(best)), clone(best).fit(WINE, CULTIVARS)):
        np.testing.assert_array_equal(copy.transform(WINE), best.transform(WINE))


def test_it_finds_the_one_feature_that_matters():
    model = MetricLearning(random_state=0).fit(NOISY[:60], CLASSES[:60])
    weights = np.diag(model.get_mahalanobis_matrix())
    assert weights[0] > 20 * weights[1:].max()
    euclidean = KNeighborsClassifier(3).fit(NOISY[:60], CLASSES[:60]).score(NOISY[60:], CLASSES[60:])
    assert model.score(NOISY[60:], CLASSES[60:]) > 0.9 > 0.7 > euclidean


def test_faces_are_recognised_better_than_by_pixels():
    faces = load_sample("faces")
    train, test, known, unknown = train_test_split(
        faces.features, faces.labels, test_size=0.5, stratify=faces.labels, random_state=0
    )
    model = MetricLearning(random_state=0).fit(train, known)
    assert model.result_.status == "converged" and len(model.result_.factor) == len(train) - 1
    assert model.score(test, unknown) > KNeighborsClassifier(3).fit(train, known).score(test, unknown) + 0.04


def test_working_in_the_span_of_the_rows_loses_nothing():
    wide, classes = np.random.default_rng(0).standard_normal((12, 30)), np.arange(12) % 2
    model = MetricLearning(tol=1e-7, random_state=0).fit(wide, classes)
    unit = np.sqrt(((wide[model.triplets_[:, 0]] - wide[model.triplets_[:, 1]]) ** 2).sum(axis=1).mean())
    whole = solve(metric_problem(wide / unit, model.triplets_), tol=1e-7, random_state=0)
    assert model.result_.objective == pytest.approx(whole.objective, rel=1e-6)
    np.testing.assert_allclose(pdist(model.transform(wide)), pdist(wide / unit @ whole.factor), atol=1e-2)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e7)])
def test_units_and_origin_do_not_matter(scale, shift):
    plain, moved = (
        MetricLearning(tol=1e-7, random_state=0).fit_transform(x, CLASSES)
        for x in (NOISY, NOISY * scale + shift)
    )
    np.testing.assert_allclose(pdist(moved), pdist(plain), atol=0.02)


def test_the_thread_count_does_not_matter():
    digits = load_sample("digits")
    found = []
    for threads in (1, 2):
        with use_threads(threads):
            found.append(
                MetricLearning(tol=0.9, random_state=0).fit(digits.features, digits.labels).components_
            )
    np.testing.assert_array_equal(*found)


def test_given_triplets_need_no_labels():
    triplets = MetricLearning(random_state=0).fit(NOISY, CLASSES).triplets_
    model = MetricLearning(random_state=0).fit(NOISY, triplets=triplets)
    np.testing.assert_array_equal(
        model.components_, MetricLearning(random_state=0).fit(NOISY, CLASSES).components_
    )
    with pytest.raises(InputError, match="needs labels"):
        model.score(NOISY, CLASSES)


def test_components_are_cut_or_padded_and_ordered():
    assert MetricLearning(1, random_state=0).fit_transform(NOISY, CLASSES).shape == (90, 1)
    spreads = MetricLearning(5, lam=0.01, random_state=0).fit_transform(NOISY, CLASSES).std(axis=0)
    assert len(spreads) == 5 and spreads[-1] == 0 and (np.diff(spreads) <= 0).all()


AWKWARD = {
    "repeated rows": (np.repeat(NOISY, 5, axis=0), np.repeat(CLASSES, 5)),
    "a constant column": (np.column_stack([NOISY, np.full(90, 7.1)]), CLASSES),
    "a copied column": (np.column_stack([NOISY, NOISY[:, 0]]), CLASSES),
    "one feature": (NOISY[:, :1], CLASSES),
    "a far outlier": (np.vstack([NOISY, np.full(5, 1e4)]), np.append(CLASSES, 0)),
    "fewer rows than neighbours": (np.array([[0, 0], [0, 1], [5, 0], [5, 1]]), [0, 0, 1, 1]),
    "text labels": (NOISY, np.array(["a", "b", "c"])[CLASSES]),
}


@pytest.mark.parametrize(("points", "labels"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_data_fits(points, labels):
    model = MetricLearning(random_state=0).fit(points, labels)
    assert model.result_.status == "converged" and np.isfinite(model.transform(points)).all()
    assert model.score(points, labels) > 0.9


def test_a_class_with_one_member_anchors_no_triplet():
    model = MetricLearning(random_state=0).fit(NOISY, [9, *CLASSES[1:]])
    assert 0 not in model.triplets_[:, :2] and 0 in model.triplets_[:, 2]
    assert "anchors no triplet" in model.notes_[0]


def test_rows_without_a_label_are_in_no_triplet():
    model = MetricLearning(random_state=0).fit(NOISY, [None, np.nan, *CLASSES[2:]])
    assert model.triplets_.min() == 2 and "2 row(s) have no label" in model.notes_[0]


@pytest.mark.parametrize(("points", "lam"), [(NOISY, 1e-6), (np.ones((90, 2)), 1)])
def test_a_zero_metric_is_not_passed_off_as_a_result(points, lam):
    with pytest.warns(UserWarning, match="left Euclidean"):
        model = MetricLearning(lam=lam, random_state=0).fit(points, CLASSES)
    assert model.result_.status == "converged"
    found, given = pdist(model.transform(points)), pdist(points)
    np.testing.assert_allclose(found * given.max(), given * found.max(), atol=1e-9)


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="limit of 2"):
        MetricLearning(max_iter=2, random_state=0).fit(NOISY, CLASSES)


@pytest.mark.parametrize(
    ("settings", "labels", "message"),
    [
        ({}, None, "requires y"),
        ({}, np.zeros(90), "only 1 class"),
        ({}, np.arange(90) / 7, "must be classes"),
        ({}, CLASSES[1:], "must hold 90 labels"),
        ({"n_components": 6}, CLASSES, "only 5 feature"),
        ({"lam": 0}, CLASSES, "lam must be"),
        ({"solver": "bcd"}, CLASSES, "Methods that do: auto"),
    ],
)
def test_bad_input_is_named(settings, labels, message):
    with pytest.raises(InputError, match=message):
        MetricLearning(**settings).fit(NOISY, labels)
