"""What the Compare page draws, without a browser."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from explorer.charts.comparison import convergence_panel, entry_styles, metric_panel
from explorer.charts.figures import standalone
from explorer.compare.race import race_board
from explorer.runs.comparisons import RaceWork, StudyWork
from solvers.experiments import Study, run_study
from solvers.experiments.presets import load_presets
from solvers.tasks import TASK_NAMES


def boards(study):
    """The board at every step of a race, and the finished work."""
    work = RaceWork(study, None)
    drawn = [race_board(work)]
    while work.step():
        drawn.append(race_board(work))
        if all(lane.over for lane in work.race.lanes):
            work.stop()
    return [*drawn, race_board(work)], work


@pytest.mark.parametrize("task", TASK_NAMES)
def test_every_task_has_a_preset_whose_race_is_drawn_and_replayed(task):
    study = next(each for each in load_presets("race").values() if each.task == task)
    entries = [replace(each, values={**each.values, "max_iter": 3}) for each in study.entries[:2]]
    drawn, work = boards(replace(study, entries=entries))
    assert [panel.name for panel in drawn[-1].panels][2:] == ["score", "solution 1", "solution 2"]
    for panel in drawn[-1].panels:
        assert go.Figure(standalone(panel.figure)).data
    replayed = race_board(work, "iteration", at=2).panels
    assert [trace["x"].tolist() for trace in replayed[0].figure["data"]] == [[1, 2], [1, 2]]
    assert replayed[-1].note == "Iteration 2"


@pytest.mark.usefixtures("faulty_methods")
def test_the_board_names_entries_that_went_wrong():
    board = boards(Study.from_toml('entries = ["raises", "explodes", "bcd"]'))[0][-1]
    assert [each.aside for each in board.readouts] == ["failed", "diverged", "converged"]
    assert "on purpose" in board.message and board.tone == "warning"


def test_entries_of_one_method_look_different():
    styles = entry_styles(load_presets("race")["race_kernel_gamma"]).values()
    assert len({colour for colour, _ in styles}) == len({dash for _, dash in styles}) == 3


@pytest.mark.parametrize("values", ["[8, 2]", '[2, "automatic"]'])
def test_a_sweep_curve_joins_the_medians_beside_the_baseline(values):
    text = f'data = "iris"\nrepeats = 3\nmax_iter = 4\nentries = ["bcd"]\nsweep = {{rank = {values}, lam = [1, 9]}}'
    results = run_study(Study.from_toml(text), workers=1)
    _, curve, baseline = metric_panel(results, "rand", "iris", {"rank": 2, "lam": 9}).figure["data"]
    runs = results.frame().query("lam == 9")
    np.testing.assert_allclose(curve["y"], runs.groupby(runs["swept_rank"].astype(str))["rand"].median())
    assert len(baseline["y"]) == 2


def test_a_stopped_study_keeps_and_draws_its_finished_runs():
    work = StudyWork(Study.from_toml('data = ["iris", "wine"]\nrepeats = 9\nentries = ["bcd", "bis"]'), {}, 1)
    while work.step():
        if work.running.n_finished:
            work.stop()
    results = work.running.results
    assert len(results.records) == 1
    for dataset, curves in (("iris", 2), ("wine", 0)):
        assert len(convergence_panel(results, dataset, {}, "seconds").figure["data"]) == curves
        go.Figure(standalone(metric_panel(results, "rand", dataset, {}).figure))
