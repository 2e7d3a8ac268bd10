import itertools
import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from solvers import Experiment, InputError, Run, compiled, driver, solve
from solvers.method import Iterate
from solvers.sdp.methods import METHODS
from tests.sdp.oracle import Case


@pytest.fixture
def problem():
    return Case().problem()


def test_trace_starts_at_zero_and_ends_at_the_result(problem):
    result = solve(problem, "bis", random_state=0)
    trace = result.trace
    assert trace.iteration.tolist() == list(range(result.n_iter + 1))
    assert trace.seconds.is_monotonic_increasing
    assert (trace.objective.iloc[-1], trace.lower_bound.iloc[-1]) == (result.objective, result.lower_bound)
    assert {"residual", "gamma"} <= set(trace)


@pytest.mark.parametrize(
    ("limit", "status", "reason"),
    [({"max_iter": 3}, "max_iter", "max_iter"), ({"time_limit": 0}, "time_limit", "time_limit"),
     ({"target": 40.0}, "stopped", "target")],
)  # fmt: skip
def test_limits(problem, limit, status, reason):
    result = solve(problem, "gd", random_state=0, **limit)
    assert (result.status, result.reason) == (status, reason)
    assert result.lower_bound <= result.objective
    with pytest.warns(UserWarning, match="Reached"):
        result.warn_if_short()


def test_another_thread_stops_a_run(problem):
    run = Run(problem, "gd", tol=0, random_state=0)
    run.step()
    stopper = threading.Thread(target=run.stop)
    stopper.start()
    stopper.join()
    assert (run.finish().status, run.iteration, run.step()) == ("stopped", 1, False)


def test_watching_does_not_change_the_result(problem):
    watched = Run(problem, "bis", random_state=3, snapshots=10)
    while watched.step():
        watched.inspect()
    alone = solve(problem, "bis", random_state=3)
    assert np.array_equal(watched.result.factor, alone.factor)
    assert watched.result.lower_bound == alone.lower_bound


def test_snapshots_are_thinned_evenly_and_replay_the_trace(problem):
    result = solve(problem, "gd", max_iter=101, snapshots=10, random_state=0)
    assert [kept.iteration for kept in result.snapshots] == [*range(0, 101, 16), 101]
    for kept in result.snapshots:
        assert problem.objective(kept.iterate.state) == pytest.approx(result.trace.objective[kept.iteration])


def test_the_clock_runs_only_inside_the_method(problem, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(driver, "work_clock", lambda: next(ticks))
    run = Run(problem, "gd", rank=5, max_iter=7, random_state=0)
    while run.step():
        next(ticks)  # the caller's own work
    assert run.result.seconds == 7


def test_divergence_keeps_the_last_finite_iterate(problem, monkeypatch):
    def explode(problem, start, context):
        yield Iterate(2 * start)
        yield Iterate(start * np.nan)

    monkeypatch.setitem(METHODS, "explode", replace(METHODS["gd"], name="explode", iterate=explode))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = solve(problem, "explode", rank=3)
    assert (result.status, result.n_iter) == ("diverged", 1)
    assert np.isfinite(result.factor).all()


@pytest.mark.parametrize("solver", ["auto", "bis"])
def test_the_thread_count_does_not_change_the_result(solver, monkeypatch):
    monkeypatch.setattr(compiled, "_WORTH_A_THREAD", 1.0)
    outcomes = []
    for threads in (1, 3):
        with compiled.use_threads(threads), threadpool_limits(threads):
            outcomes.append(Experiment("kernel", "adult_small", solver=solver, max_iter=20).run())
    assert np.array_equal(outcomes[0].result.factor, outcomes[1].result.factor)
    assert outcomes[0].scores == outcomes[1].scores


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"solver": "biss"}, "Unknown solver 'biss'. Did you mean 'bis'"),
        ({"solver": "bis", "gama": 1}, "Unknown bis option 'gama'. Did you mean 'gamma'"),
        ({"solver": "bis", "gamma": -1}, "gamma must be 'spectral'"),
        ({"solver": "bis", "gamma": float("nan")}, "gamma must be"),
        ({"solver": "bis", "safeguard": "no"}, "safeguard must be True or False"),
        ({"rank": 0}, "rank must be"),
        ({"rank": 2.5}, "rank must be"),
        ({"rank": True}, "rank must be"),
        ({"max_iter": 10**400}, "max_iter must be"),
        ({"tol": -1}, "tol must be"),
        ({"random_state": -1}, "random_state must be"),
        ({"init": np.ones((3, 3))}, "init must be a matrix of finite numbers with 24 rows"),
    ],
)
def test_bad_settings_name_their_cause(problem, settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(problem, **settings)


def test_a_run_that_cannot_fit_in_memory_is_refused(monkeypatch):
    problem = Experiment("kernel", "digits").setup().problem
    monkeypatch.setattr("solvers.limits.free_memory", lambda: 10**8)
    with pytest.raises(InputError, match=r"rank 1000 needs about 0\.40 GB.*0\.10 GB is free"):
        solve(problem, rank=1000)
