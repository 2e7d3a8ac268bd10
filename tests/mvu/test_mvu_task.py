"""Colored MVU as an experiment, and its view without a browser."""

import numpy as np
import pytest
from sklearn.decomposition import PCA

from explorer.charts.figures import to_json
from explorer.runs.watch import Watch
from explorer.views.mvu import VIEW, worst_edges
from explorer.workspace import opening_experiment
from solvers import Experiment
from solvers.tasks.mvu import TASK

EXTREMES = [
    (each.name, each.kind(value))
    for each in TASK.parameters
    if each.kind in (int, float)
    for value in sorted({each.low, each.high, *(each.span or ())} - {np.inf})
]


def all_panels(frame):
    panels = [VIEW.picture(frame), *VIEW.panels(frame), *VIEW.figures(frame)]
    for panel in panels:
        dots = [
            trace
            for trace in panel.figure["data"]
            if trace.get("mode") == "markers" or trace["type"] == "bar"
        ]
        assert to_json(panel.figure) and all(np.isfinite([trace["x"], trace["y"]]).all() for trace in dots)
    return {panel.name: panel for panel in panels}


def test_the_opening_run_unrolls_the_roll():
    watch = Watch(opening_experiment("mvu"))
    last = watch.finish()
    assert last.result.status == "converged" and last.result.bound_proved
    assert last.values["flat_distance_error"] < 0.1 < last.baselines["PCA in 2-D"]["flat_distance_error"]
    drawn = [all_panels(frame)["unfolding"].figure["data"][1]["x"] for frame in (watch.frame(0), last)]
    rolled, flat = (abs(np.corrcoef(x, last.setup.table.shade)[0, 1]) for x in drawn)
    assert rolled < 0.5 and flat > 0.999


def test_digits_keep_their_distances_and_say_that_labels_shape_them():
    outcome = Experiment("mvu", "digits", {"max_rows": 200}).run()
    setup = outcome.setup
    assert outcome.result.status == "converged" and outcome.scores["distance_error"] < 0.1
    assert "no test score" in setup.notes[-1]
    share = PCA(2).fit(setup.points).explained_variance_ratio_.sum()
    assert setup.baselines()["PCA in 2-D"]["flat_variance"] == pytest.approx(share, rel=1e-3)
    tables = setup.tables(outcome.result.factor)
    assert tables["embedding"]["row"].tolist() == setup.table.features.index.tolist()
    changes = (tables["edges"]["unfolded"] - tables["edges"]["distance"]).abs()
    assert worst_edges(tables["edges"]).index[0] == changes.idxmax()


def test_labels_can_be_ignored():
    assert not Experiment("mvu", "wine", {"use_labels": False}).setup().problem.colored


@pytest.mark.parametrize(("name", "value"), EXTREMES)
def test_every_control_at_its_extreme(name, value):
    frame = Watch(Experiment("mvu", "iris", {name: value}, max_iter=40)).finish()
    assert frame.result.status != "diverged" and np.isfinite(frame.values["distance_error"])
    all_panels(frame)


def test_a_rank_of_one_is_drawn():
    frame = Watch(Experiment("mvu", "iris", rank=1, max_iter=20)).finish()
    assert all_panels(frame)["spectrum"].figure["data"][0]["y"].tolist() == [1.0]
