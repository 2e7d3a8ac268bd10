"""Races, and the presets."""

import time

import numpy as np
import pytest

from solvers import InputError
from solvers.experiments import Entry, Experiment, Race, Study
from solvers.experiments.presets import load_presets
from solvers.tasks import TASK_NAMES


def race_of(*entries, **shared):
    entries = [Entry(each, each) if isinstance(each, str) else each for each in entries]
    return Race(Study("kernel", entries, shared={"rank": 6, **shared}))


def test_entries_share_a_start_and_run_as_they_do_alone():
    race = race_of("bis", "aagd", "bcd", max_iter=60).finish()
    traces = race.traces()
    assert len({trace["objective"][0] for trace in traces.values()}) == 1
    for name, trace in traces.items():
        alone = Experiment(solver=name, rank=6, max_iter=60).run().result
        np.testing.assert_array_equal(trace["objective"], alone.trace["objective"])


def test_entries_take_turns():
    race = race_of("gd", "agd", "aagd", tol=0, max_iter=10**6)
    while max(lane.seconds for lane in race.lanes) < 0.02:
        assert race.step()
    assert all(lane.run.iteration > 0 for lane in race.lanes)
    race.stop()
    assert not race.step()
    assert {lane.status for lane in race.lanes} <= {"stopped", "stalled"}


def test_scoring_is_off_the_clock(monkeypatch):
    race = race_of("bis", "bcd", max_iter=3)

    def slow_scores(setup, state):
        until = time.thread_time() + 0.2
        while time.thread_time() < until:
            pass
        return {}

    monkeypatch.setattr(type(race.setup), "scores", slow_scores)
    assert race.finish().table()["seconds"].max() < 0.2


def test_the_table_finds_when_the_accuracy_was_first_reached():
    race = race_of("bis", Entry("cut", "gd", {"max_iter": 2})).finish()
    optimum = Experiment(tol=1e-7).run().result.objective
    bound, certified = race.reference()
    assert certified
    assert optimum - 1e-4 * abs(optimum) <= bound <= optimum
    table, trace = race.table(1e-2).set_index("entry"), race.traces()["bis"]
    first = trace[trace["objective"] <= bound + 1e-2 * abs(bound)].iloc[0]
    assert table.loc["bis", "iterations_to_accuracy"] == first["iteration"]
    assert table.loc["bis", "seconds_to_accuracy"] == first["seconds"]
    assert np.isnan(table.loc["cut", "seconds_to_accuracy"])


@pytest.mark.usefixtures("faulty_methods")
def test_one_entry_going_wrong_leaves_the_others_to_finish():
    late = Entry("late", "gd", {"time_limit": 1e-6})
    follower = Entry("follower", "bis", target_from="raises")
    table = race_of("raises", "explodes", late, follower, "bis", rank=None).finish().table()
    assert table["status"].tolist() == ["failed", "diverged", "time_limit", "failed", "converged"]
    assert "ZeroDivisionError: on purpose" in table["message"][0]
    assert "from raises" in table["message"][3]


def test_another_problem_is_labelled_and_kept_off_the_shared_curve():
    race = race_of("simple_npkl", Entry("heavy", "bis", {"lam": 77}), "bis", "bcd", max_iter=20).finish()
    assert set(race.other_problem) == {"simple_npkl", "heavy"}
    assert "lam = 77" in race.other_problem["heavy"]
    assert [name for name, trace in race.traces().items() if "distance" in trace] == ["bis", "bcd"]


def test_a_follower_takes_the_leaders_rank_and_stops_at_its_objective():
    leader = Entry("leader", "frank_wolfe", {"max_iter": 2})
    followers = Entry("rank", "bis", rank_from="leader"), Entry("target", "bis", target_from="leader")
    first, second, third = race_of(leader, *followers).finish().lanes
    assert second.run.result.factor.shape[1] == first.final["rank"]
    objectives = third.run.result.trace["objective"]
    assert objectives.iloc[-1] <= first.final["objective"] < objectives.iloc[:-1].min()


def test_a_race_takes_two_to_six():
    with pytest.raises(InputError, match="2 to 6"):
        race_of("bis")


@pytest.mark.parametrize("kind", ["race", "study"])
def test_presets_are_described_and_survive_a_round_trip(kind):
    assert {study.task for study in load_presets(kind).values()} == set(TASK_NAMES)
    for study in load_presets(kind).values():
        assert study.description
        assert Study.from_toml(study.to_toml()) == study
