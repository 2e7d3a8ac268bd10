"""The task and its view, without a browser."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from explorer.charts.figures import to_json
from explorer.runs.watch import Watch
from explorer.views.completion import VIEW
from solvers import Experiment
from solvers.data import Ratings, load_sample
from solvers.tasks.completion import TASK
from solvers.tasks.ratings import BIASES


def table(shape=(14, 11), values=None):
    rng = np.random.default_rng(0)
    users, items = np.nonzero(rng.random(shape) < 0.8)
    values = rng.integers(1, 6, len(users)) if values is None else values
    return Ratings(
        pd.DataFrame({"user": users, "item": items, "rating": values}), item_names={0: "<b>", 1: "<b>"}
    )


def test_the_defaults_beat_the_plain_problem_which_beats_the_biases():
    full, plain = Experiment("completion").run(), Experiment("completion", settings={"pattern": False}).run()
    assert full.result.status == plain.result.status == "converged"
    biases = full.setup.baselines()[BIASES]["test_rmse"]
    assert full.scores["test_rmse"] + 0.01 < plain.scores["test_rmse"] < biases - 0.02


def test_the_picture_is_filled_in_from_half_its_pixels():
    outcome = Experiment("completion", "picture", {"test_share": 0.5}).run()
    assert outcome.scores["test_rmse"] < 0.4 * outcome.setup.baselines()[BIASES]["test_rmse"]
    assert "recommendations" not in outcome.setup.tables(outcome.result.factor)


def test_the_test_ratings_have_no_say_in_the_model():
    experiment, data = Experiment("completion", max_iter=5), load_sample("films_small")
    first = experiment.run()
    test, frame = first.setup.test, data.frame.set_index(["user", "item"])
    frame.loc[list(zip(test.users.ids[test.rows], test.items.ids[test.cols], strict=True)), "rating"] = 3.0
    second = experiment.run(replace(data, frame=frame.reset_index()))
    np.testing.assert_array_equal(first.result.factor, second.result.factor)
    assert first.scores["test_rmse"] != second.scores["test_rmse"]


def test_methods_that_share_a_problem_all_get_the_plain_one():
    experiment, data = Experiment("completion", solver="bis"), table()
    assert {"bcd", "admm", "conic"} <= set(TASK.solvers_for(data, experiment.settings))
    assert not experiment.setup(data, ["aagd"]).problem.traits.entries
    shared = experiment.setup(data, ["aagd", "admm"])
    assert shared.problem.traits == replace(TASK.traits(data, experiment.settings), count=len(shared.train))
    assert any("plain problem: admm" in note for note in shared.notes)


def test_the_exports_agree_with_the_scores_and_with_each_other():
    data = table((30, 60))
    outcome = Experiment("completion", settings={"lam": 0.5}).run(data)
    tables, arrays = outcome.setup.tables(outcome.result.factor), outcome.setup.factors(outcome.result.factor)
    held = tables["predictions"]
    assert np.sqrt(((held["rating"] - held["prediction"]) ** 2).mean()) == pytest.approx(
        outcome.scores["test_rmse"]
    )
    matrix = arrays["users"] @ arrays["items"].T + arrays["mean"] + arrays["item_biases"]
    matrix += arrays["user_biases"][:, None]
    np.testing.assert_allclose(matrix[held["user"], held["item"]].clip(1, 5), held["prediction"])
    matrix[data.frame["user"], data.frame["item"]] = -np.inf
    for user, best in tables["recommendations"].groupby("user"):
        count = min(10, np.isfinite(matrix[user]).sum())
        assert best["item"].tolist() == np.argsort(-matrix[user])[:count].tolist()


def test_an_item_with_no_training_rating_gets_the_baseline_at_every_iteration():
    experiment = Experiment("completion", settings={"test_share": 0.9, "pattern": False, "biases": False})
    setup = experiment.setup(table())
    found = [setup.tables(state)["predictions"] for state in np.random.default_rng(0).normal(size=(2, 25, 3))]
    unseen = found[0]["baseline"]
    assert unseen.any() and found[0][unseen].equals(found[1][unseen])


EXTREMES = [
    *({each.name: end} for each in TASK.parameters if each.kind is float for end in (each.low, each.high)),
    {"biases": False}, {"pattern": False}, {"rank": 1}, {"rank": 60}, {"rank": "paper"}, {"tol": 0}, {"tol": 1},
]  # fmt: skip


def check_drawn(frame):
    assert frame.result.message and np.isfinite([*frame.setup.scores(frame.state).values()]).all()
    for panel in (VIEW.picture(frame), *VIEW.panels(frame), *VIEW.figures(frame)):
        assert json.loads(to_json(panel.figure))["data"] and "nan" not in (panel.title + panel.note).split()
    assert np.isfinite(VIEW.picture(frame).figure["data"][1]["z"]).all()


@pytest.mark.parametrize("solver", ["auto", "bis", "bcd", "admm"])
@pytest.mark.parametrize("change", EXTREMES, ids=str)
def test_every_control_at_its_extreme_gives_a_result_that_can_be_drawn(solver, change):
    check_drawn(
        Watch(Experiment("completion", solver=solver, max_iter=60).changed(**change), table()).finish()
    )


@pytest.mark.parametrize("share", [0, 0.95])
def test_the_picture_can_be_drawn_with_all_and_with_hardly_any_pixels(share):
    check_drawn(Watch(Experiment("completion", "picture", {"test_share": share}, max_iter=20)).finish())


def results_page(frame):
    from unittest.mock import patch

    from explorer.charts.figures import to_json
    from explorer.views.completion import VIEW

    # AppTest has no browser to draw figures in.
    with patch(
        "explorer.views.completion_results.show_figures", lambda _, panels, **__: to_json(panels[0].figure)
    ):
        VIEW.results(frame)


@pytest.mark.parametrize(
    ("data", "change"),
    [
        (table(), {"lam": 1.0}),
        (table(), {"lam": 1e-12}),
        (table(), {"rank": 1, "test_share": 0.95}),
        (table(values=3), {}),
        (table((1, 1)), {}),
        (table((9, 1)), {"biases": False}),
    ],
    ids=["ordinary", "zero matrix", "hardly any ratings", "all equal", "one rating", "one item"],
)
def test_the_results_are_drawn_for_awkward_runs(data, change):
    frame = Watch(Experiment("completion", max_iter=60).changed(**change), data).finish()
    check_drawn(frame)
    page = AppTest.from_function(results_page, args=(frame,), default_timeout=60).run()
    assert not page.exception and len(page.subheader) == 3
    assert page.dataframe and not any(each.value.isna().any(axis=None) for each in page.dataframe)
