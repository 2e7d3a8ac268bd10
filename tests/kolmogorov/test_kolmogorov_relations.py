"""Implications, influence scores, and the evidence for a rule."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers import InputError, KolmogorovModel
from solvers.data import load_sample
from solvers.kolmogorov.model import Model
from solvers.kolmogorov.relations import implication_matrix, implied, influence
from solvers.tasks.kolmogorov.rules import RuleBook
from solvers.tasks.ratings import check_ratings


@given(st.integers(1, 140), st.sampled_from([1, 3, 70]), st.sampled_from([0.02, 0.5, 0.98]))
def test_relations_agree_with_sets(count, events, density):
    support = np.random.default_rng(count).random((count, events)) < density
    sets = [set(np.flatnonzero(row)) for row in support]
    expected = np.array([[given <= then for then in sets] for given in sets])
    np.testing.assert_array_equal(implication_matrix(support), expected)
    np.testing.assert_allclose(influence(support), expected.mean(axis=0))
    assert set(implied(support, 0, np.ones(count))) == set(np.flatnonzero(expected[0])) - {0}


def test_a_hundred_thousand_items_need_no_square_array():
    support = np.random.default_rng(0).random((100_000, 12)) < 0.7
    tracemalloc.start()
    scores = influence(support)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert scores[7] == pytest.approx((support <= support[7]).all(axis=1).mean())


@pytest.mark.parametrize("solver", ["auto", "dual", "dual_gd", "dual_lanczos", "sdr", "dmo"])
def test_planted_implications_point_the_right_way(solver):
    data = load_sample("km_planted")
    model = KolmogorovModel(4, solver=solver, random_state=0).fit(data.frame, data.frame["rating"])
    genres = {item: set(name.split(" or ")) for item, name in data.item_names.items()}
    for item, own in genres.items():
        assert set(model.implied_by(item)) == {other for other in genres if own < genres[other]}
    assert model.influence_ == pytest.approx([(2 ** len(genres[item]) - 1) / 15 for item in model.items_])


def test_a_rule_is_checked_on_held_out_ratings_of_the_premises_fans():
    train = check_ratings(
        [("ann", "x"), ("bob", "x"), ("cy", "x"), ("di", "y"), ("di", "z")], [5, 4, 1, 5, 5]
    )
    test = train.aligned(
        [("ann", "y"), ("bob", "y"), ("cy", "y"), ("di", "y"), ("new", "y")], [5, 2, 1, 1, 5]
    )
    model = Model(np.full((4, 2), 0.5), np.array([[1.0, 0], [1, 1], [1, 1]]))
    rules = RuleBook(train, test, 3.5).rules(model, 0).set_index("item")
    assert rules.loc["y", ["support", "confidence", "base_rate"]].tolist() == pytest.approx([2, 1 / 2, 1 / 3])
    assert rules.loc["z", "support"] == 0 and np.isnan(rules.loc["z", "confidence"])
    assert rules["few_ratings"].all()


def test_the_estimator_gives_evidence_for_each_conclusion():
    frame = load_sample("km_planted").frame
    train, test = frame[frame.index % 7 > 0], frame[frame.index % 7 == 0]
    model = KolmogorovModel(4, random_state=0).fit(train, train["rating"])
    rules = model.rules(1, test, test["rating"], liked_from=0.3)
    assert rules["item"].tolist() == model.implied_by("1") == model.rules(1)["item"].tolist()
    assert rules["support"].sum() > 0 and (rules["confidence"].dropna() == 1).all()
    with pytest.raises(InputError, match="No held-out pair"):
        model.rules(1, train, train["rating"])
    with pytest.raises(InputError, match="no item 99"):
        model.implied_by(99)


def test_a_relaxed_model_has_no_relations():
    model = KolmogorovModel(2, solver="nnm", random_state=0).fit([(1, 1), (1, 2)], [2, 5])
    assert not hasattr(model, "influence_")
    with pytest.raises(InputError, match="no relations"):
        model.implied_by(1)


def test_nearly_every_seed_recovers_the_planted_model():
    frame = load_sample("km_planted").frame
    fits = [KolmogorovModel(4, lam=0, random_state=seed).fit(frame, frame["rating"]) for seed in range(40)]
    assert sum(fit.result_.objective < 1e-3 for fit in fits) >= 38
