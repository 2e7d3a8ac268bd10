"""Kernel learning beside its peers: constrained k-means, and CVXPY with SCS. One thread on both sides."""

import time
from collections.abc import Callable
from functools import partial

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_digits
from sklearn.metrics import rand_score
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from benchmarks.common import median_seconds, parser, print_row
from solvers import Experiment, KernelLearning, solve
from solvers.compiled import use_threads
from solvers.sdp.problem import SemidefiniteProblem
from solvers.tasks.kernel.pairs import draw_pairs
from solvers.tasks.kernel.setup import KernelSetup

GAP = 1e-4
Clusterer = Callable[[NDArray, list, list], NDArray]


def ours(points: NDArray, must: list, cannot: list) -> NDArray:
    return KernelLearning(10, random_state=0).fit_predict(points, must_link=must, cannot_link=cannot)


def peer(name: str, points: NDArray, must: list, cannot: list) -> NDArray:
    """One fit with the package's defaults. It gives up on some draws, and is then started again."""
    with np.errstate():  # importing the package makes NumPy raise on underflow
        from active_semi_clustering import exceptions, semi_supervised

    for _ in range(10):
        try:
            model = getattr(semi_supervised.pairwise_constraints, name)(n_clusters=10)
            return model.fit(points, ml=must, cl=cannot).labels_
        except (exceptions.ClusteringNotFoundException, exceptions.EmptyClustersException):
            continue
    raise RuntimeError(f"{name} found no clustering in ten tries.")


def clustering(repeats: int) -> None:
    points, digits = load_digits(return_X_y=True)
    points = scale(points)
    entries: dict[str, Clusterer] = {
        "ours": ours,
        **{name: partial(peer, name) for name in ("PCKMeans", "COPKMeans")},
    }
    found: dict[str, list[tuple[float, float]]] = {name: [] for name in entries}
    for seed in range(repeats):
        drawn = draw_pairs(digits, round(0.6 * len(digits)), np.random.default_rng(seed))
        must, cannot = (list(map(tuple, pairs.tolist())) for pairs in drawn)
        for name, cluster in entries.items():
            began = time.perf_counter()
            labels = cluster(points, must, cannot)
            found[name].append((time.perf_counter() - began, rand_score(digits, labels)))
    print_row(["digits, from pairs", "seconds", "Rand %", "times ours"], header=True)
    medians = {name: np.median(runs, axis=0) for name, runs in found.items()}
    for name, (seconds, rand) in medians.items():
        print_row([name, f"{seconds:.3f}", f"{100 * rand:.1f}", f"{seconds / medians['ours'][0]:.0f}"])


def scs(setup: KernelSetup, accuracy: float) -> float:
    """Model and solve with CVXPY. Return the objective at the nearest semidefinite matrix to its answer."""
    problem, (rows, cols) = setup.problem, np.vstack([setup.must_link, setup.cannot_link]).T
    assert isinstance(problem, SemidefiniteProblem)
    kernel = cp.Variable((problem.n, problem.n), PSD=True)
    misfit = cp.sum_squares(kernel[rows, cols] - problem.loss.targets)
    objective = cp.sum(cp.multiply(problem.cost.dense(), kernel)) + problem.loss.lam / 2 * misfit
    cp.Problem(cp.Minimize(objective)).solve(solver=cp.SCS, eps=accuracy)
    values, vectors = np.linalg.eigh(np.asarray(kernel.value))
    return problem.objective(vectors * np.sqrt(np.maximum(values, 0)))


def semidefinite(repeats: int) -> None:
    """Ours must prove its gap. SCS need only come that close, at the loosest tolerance that does."""
    print_row(["kernel SDP", "ours, s", "SCS, s", "SCS's tolerance", "times ours"], header=True)
    for sample, rows in (("wine", 178), ("digits", 500)):
        setup = Experiment("kernel", sample, {"max_rows": rows}).setup()
        assert isinstance(setup, KernelSetup)
        best = solve(setup.problem, tol=1e-7, random_state=0).objective
        accuracy = next(
            each for each in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6) if scs(setup, each) <= best * (1 + GAP)
        )
        theirs = median_seconds(partial(scs, setup, accuracy), repeats)
        mine = median_seconds(partial(solve, setup.problem, tol=GAP, random_state=0), 3 * repeats)
        print_row([f"{sample}, n = {rows}", f"{mine:.4f}", f"{theirs:.2f}", accuracy, f"{theirs / mine:.0f}"])


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--repeats", type=int, default=3)
    repeats = arguments.parse_args().repeats
    with threadpool_limits(1), use_threads(1):
        first = median_seconds(Experiment().run, 1)
        print(f"First call, which compiles or loads the kernels: {first:.1f} s\n")
        clustering(repeats)
        semidefinite(repeats)


if __name__ == "__main__":
    main()
