import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_wine, make_blobs, make_moons
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score, rand_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.utils.estimator_checks import parametrize_with_checks

from solvers import InputError, KernelLearning
from solvers.tasks import kernel_problem

WINE, CULTIVARS = load_wine(return_X_y=True)
BLOBS, CLASSES = make_blobs(90, centers=[(0, 0), (8, 0), (0, 8)], random_state=0)


@parametrize_with_checks([KernelLearning(random_state=0)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("targets", ["simplex", "signed", "binary"])
@pytest.mark.parametrize("normalize", [True, False])
def test_wine_is_clustered(targets, normalize):
    model = KernelLearning(targets=targets, normalize=normalize, random_state=0).fit(scale(WINE), CULTIVARS)
    assert model.result_.status == "converged"
    assert (len(model.must_link_), len(model.cannot_link_)) == (107, 107)
    assert rand_score(CULTIVARS, model.labels_) > 0.9
    assert np.array_equal(model.predict(scale(WINE)), model.labels_)


def test_report_sets_k_means_beside_the_scores():
    points, moons = make_moons(200, noise=0.08, random_state=0)
    model = KernelLearning(pairs=0.3, random_state=0).fit(points, moons)
    report = model.report(moons)
    untouched = np.setdiff1d(np.arange(200), [model.must_link_, model.cannot_link_])
    assert report["Kernel learning"]["rand_untouched"] == rand_score(
        moons[untouched], model.labels_[untouched]
    )
    assert report["Kernel learning"]["adjusted_rand"] > 0.9 > 0.5 > report["Plain k-means"]["adjusted_rand"]


def test_one_pair_reaches_far_along_the_graph():
    points, moons = make_moons(400, noise=0.04, random_state=0)
    pair = (np.argmin(points[:, 0]), np.argmax(points[:, 0]))
    assert (
        adjusted_rand_score(moons, KernelLearning(random_state=0).fit_predict(points, cannot_link=[pair]))
        > 0.9
    )


def test_rows_in_no_pair_agree_with_the_solver():
    model = KernelLearning(tol=1e-7, random_state=0).fit(scale(WINE), CULTIVARS)
    np.testing.assert_allclose(model.embedding_, model.result_.factor, atol=1e-3)


def test_new_points_in_a_pipeline_a_grid_search_and_a_pickle():
    pipeline = make_pipeline(StandardScaler(), KernelLearning(random_state=0))
    folds = KFold(2, shuffle=True, random_state=0)
    search = GridSearchCV(pipeline, {"kernellearning__lam": [3, 10]}, cv=folds).fit(WINE, CULTIVARS)
    assert search.best_score_ > 0.75
    fitted = search.best_estimator_
    for twin in (pickle.loads(pickle.dumps(fitted)), clone(fitted).fit(WINE, CULTIVARS)):
        assert np.array_equal(twin.transform(WINE + 0.01), fitted.transform(WINE + 0.01))


def test_text_labels_with_gaps():
    labels = pd.Series(np.array(["a", "b", "c"])[CLASSES]).mask(np.arange(90) % 2 == 0)
    model = KernelLearning(random_state=0).fit(BLOBS, labels)
    assert (np.append(model.must_link_, model.cannot_link_) % 2 == 1).all()
    assert adjusted_rand_score(CLASSES, model.labels_) == 1


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="Rank 1 is too small"):
        KernelLearning(rank=1, random_state=0).fit(BLOBS, CLASSES)


def test_contradicting_pairs_fit_with_a_warning():
    with pytest.warns(UserWarning, match=r"cannot-link \(0, 2\) contradicts"):
        model = KernelLearning(random_state=0).fit(BLOBS, must_link=[(0, 1), (1, 2)], cannot_link=[(0, 2)])
    assert model.result_.status == "converged"


@pytest.mark.parametrize("points", [[[0, 0], [1, 1], [2, 2]], [[0, 0], [9, 9], [1, 1]], [[1, 1]] * 3])
def test_three_points(points):
    labels = KernelLearning(2, random_state=0).fit_predict(points, cannot_link=[(0, 2), (1, 2)])
    assert labels.tolist() == [0, 0, 1]


@pytest.mark.parametrize("must_link", [None, [(0, 1)], [(0, 1), (30, 31), (32, 33)]])
def test_without_cannot_links_it_is_spectral_clustering(must_link):
    order = np.argsort(CLASSES)
    model = KernelLearning(3, random_state=0).fit(BLOBS[order], must_link=must_link)
    assert adjusted_rand_score(CLASSES[order], model.labels_) == 1
    assert "spectral" in model.notes_[-1]


def test_a_piece_of_the_graph_that_no_pair_touches_stays_together():
    first, second = (np.flatnonzero(which == CLASSES)[:5] for which in (0, 1))
    model = KernelLearning(3, random_state=0).fit(BLOBS, cannot_link=list(zip(first, second, strict=True)))
    assert "3 pieces" in model.notes_[0]
    assert model.embedding_.any(axis=1).all()
    assert adjusted_rand_score(CLASSES, model.labels_) == 1


@pytest.mark.parametrize("cannot_link", [[], [(0, 1599)]])
def test_a_chain_of_1100_must_links(cannot_link):
    points, classes = make_blobs([1101, 499], centers=[(0, 0), (7, 0)], shuffle=False, random_state=0)
    chain = [(row, row + 1) for row in range(1100)]
    labels = KernelLearning(2, random_state=0).fit_predict(points, must_link=chain, cannot_link=cannot_link)
    assert adjusted_rand_score(classes, labels) > 0.98


def test_a_zero_kernel_is_not_passed_off_as_a_result():
    with pytest.warns(UserWarning, match="λ is too small"):
        model = KernelLearning(lam=1e-3, random_state=0).fit(BLOBS, CLASSES)
    assert adjusted_rand_score(CLASSES, model.labels_) == 1


def test_idle_pairs_are_dropped_with_a_note():
    model = KernelLearning(random_state=0).fit(
        BLOBS, must_link=[(3, 3), (0, 1), (1, 0)], cannot_link=[(4, 9)]
    )
    assert model.must_link_.tolist() == [[0, 1]]
    assert "(3, 3)" in model.notes_[0]
    assert "counted once" in model.notes_[1]


@pytest.mark.parametrize(
    "points",
    [
        np.repeat(BLOBS[:9], 10, axis=0),
        np.ones((90, 2)),
        np.column_stack([BLOBS, BLOBS[:, 0], np.ones(90)]),
        BLOBS[:, :1],
        np.vstack([BLOBS[:-1], [[1e12, 1e12]]]),
        BLOBS * 1e-200,
        BLOBS[:4],
    ],
    ids=[
        "repeats",
        "all equal",
        "idle columns",
        "one feature",
        "outlier",
        "tiny",
        "fewer rows than neighbours",
    ],
)
def test_awkward_points_give_finite_results(points):
    model = KernelLearning(random_state=0).fit(points, CLASSES[: len(points)])
    assert model.result_.status == "converged"
    assert np.isfinite(model.transform(points + 1)).all()


def test_a_class_with_one_member():
    labels = KernelLearning(random_state=0).fit_predict(np.vstack([BLOBS, [[9, 9]]]), [*CLASSES, 3])
    assert adjusted_rand_score([*CLASSES, 3], labels) > 0.95


@pytest.mark.parametrize(
    ("settings", "arguments", "cause"),
    [
        ({}, {"X": [[0, 1], [2, np.nan]]}, "NaN in row 1, column 1"),
        ({}, {"X": [[0, np.inf], [2, 1]]}, "inf in row 0"),
        ({}, {"X": np.empty((0, 2))}, "0 sample"),
        ({}, {"X": [["a", "b"], ["c", "d"]]}, "string"),
        ({}, {"must_link": [(0, 90)]}, r"pair \(0, 90\) in must_link is out of range"),
        ({}, {"cannot_link": [(-1, 3)]}, r"pair \(-1, 3\) in cannot_link"),
        ({}, {"must_link": [(0, 1), (2,)]}, "list of pairs"),
        ({}, {"y": [0, 1]}, "y must hold 90 labels"),
        ({"n_clusters": 91}, {}, "only 90 points"),
        ({"solver": "fast"}, {}, "Unknown solver 'fast'"),
        ({"solver_options": {"rank": 2}}, {}, "Unknown auto option 'rank'"),
        ({"loss": "huber"}, {}, "loss must be"),
        ({"solver": "bcd", "loss": "l1"}, {}, "does not fit"),
    ],
)
def test_bad_input_names_its_cause(settings, arguments, cause):
    with pytest.raises(InputError, match=cause):
        KernelLearning(**settings).fit(**{"X": BLOBS, **arguments})


@pytest.mark.parametrize(
    ("cost", "cause"),
    [(np.ones((2, 3)), "square"), (np.empty((0, 0)), "empty"), ([[1, np.nan], [0, 1]], "NaN"),
     ([[1, 1], [0, 1]], "symmetric"), (-np.eye(2), "negative eigenvalue"), ("cost", "numbers")],
)  # fmt: skip
def test_a_bad_cost_names_its_cause(cost, cause):
    with pytest.raises(InputError, match=cause):
        kernel_problem(cost, [(0, 1)], [])
