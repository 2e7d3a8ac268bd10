"""The same scores in this process, in local processes and on a Dask cluster, whatever is killed."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import psutil
import pytest

from solvers import InputError
from solvers.experiments import Results, Study, run_study
from solvers.experiments.runner import StudyRun, load_files

STORED = Path(__file__).parent / "version_1"
TEXT = """
data = ["iris", "points.csv"]
repeats = 10
max_iter = 100
entries = ["frank_wolfe", {solver = "bis", target_from = "frank_wolfe"}]
"""
STUDY = Study.from_toml(TEXT)


def scores(results):
    return results.frame()[["data", "entry", "seed", "status", "iterations", "objective", "rand"]]


@pytest.fixture(scope="module")
def expected():
    return scores(run_study(STUDY, folder=STORED, workers=1))


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_killed_study_resumes_and_leaves_no_workers(tmp_path, expected):
    (tmp_path / "study.toml").write_text(TEXT)
    command = [sys.executable, "-c", "import sys; from explorer.cli import main; sys.exit(main())"]
    command += ["run", str(tmp_path / "study.toml"), "--data", str(STORED), "--workers"]

    def saved():
        return [
            line for path in tmp_path.glob("*/*/results.jsonl") for line in path.read_text().split("\n")[1:-1]
        ]

    with subprocess.Popen([*command, "2"]) as first:
        try:
            wait_until(lambda: len(saved()) >= 12 or first.poll() is not None)
            children = psutil.Process(first.pid).children()
        finally:
            first.kill()
    before = saved()
    assert 12 <= len(before) < STUDY.n_runs
    wait_until(lambda: all(map(has_ended, children)))

    subprocess.run([*command, "1"], check=True, timeout=180)
    assert saved()[: len(before)] == before  # a run done again would have another time
    assert len(saved()) == STUDY.n_runs
    (path,) = tmp_path.glob("*/*/results.jsonl")
    pd.testing.assert_frame_equal(scores(Results.from_text(path.read_bytes())), expected, check_exact=True)


def test_a_dead_local_worker_costs_no_result(expected):
    others = psutil.Process().children()
    running, killed = StudyRun(*load_files(STUDY, STORED)), False
    for _ in running.steps(workers=2):
        if running.n_finished >= 5 and not killed:
            own = [each for each in psutil.Process().children() if each not in others]
            next(each for each in own if "LokyProcess" in " ".join(each.cmdline())).kill()
            killed = True
    assert killed
    pd.testing.assert_frame_equal(scores(running.results), expected, check_exact=True)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address on loopback, its process, and two workers' processes."""
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        card = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
        yield address, scheduler, [start("worker", address, *options) for _ in range(2)]


def test_a_cluster_gives_the_same_scores_even_when_a_worker_is_killed(cluster, expected):
    from distributed import Client

    address, scheduler, workers = cluster
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=180)
    results = run_study(STUDY, folder=STORED, scheduler=address)
    pd.testing.assert_frame_equal(scores(results), expected, check_exact=True)

    running, killed_at = StudyRun(*load_files(STUDY, STORED)), None
    for _ in running.steps(scheduler=address):
        if running.n_finished and killed_at is None:
            workers[0].kill()
            killed_at = running.n_finished
    assert killed_at < STUDY.n_runs
    pd.testing.assert_frame_equal(scores(running.results), expected, check_exact=True)

    with closing(StudyRun(*load_files(STUDY, STORED)).steps(scheduler=address)) as steps:
        next(steps)
        scheduler.kill()
        with pytest.raises(InputError, match="Lost the scheduler"):
            list(steps)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("wait_for_workers", TimeoutError(), "has no workers"),
        ("wait_for_workers", ConnectionResetError(), "Lost the scheduler"),
        ("submit", RuntimeError("ConnectionPool is closed"), "Lost the scheduler"),
        ("result", ConnectionResetError(), "Lost the scheduler"),
        ("result", CancelledError(), "Lost the scheduler"),
        ("exception", FileNotFoundError("solvers"), "Install this Lowrank Lab"),
    ],
)
def test_a_clusters_failure_is_named_whenever_it_comes(call, error, message, monkeypatch):
    client = Mock(status="running")
    future = client.submit.return_value
    future.exception.return_value = error if call == "exception" else None
    if call != "exception":
        getattr(future if call == "result" else client, call).side_effect = error
    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", Mock(return_value=client))
    with pytest.raises(InputError, match=message):
        run_study(STUDY, folder=STORED, scheduler="tcp://127.0.0.1:1")
    client.close.assert_called()


def test_an_unreachable_scheduler_is_a_clear_error():
    pytest.importorskip("distributed")
    with socket.socket() as reserved:  # bound, so that nobody else has the port, but not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            run_study(STUDY, folder=STORED, scheduler=address)
