"""How time and memory grow with ten times the data, and two large runs, on generated data."""

import time

import numpy as np
import pandas as pd

from benchmarks.common import in_fresh_process, parser, peak_gigabytes, print_row
from solvers import Experiment
from solvers.data import Ratings, Table
from solvers.data.containers import Data

ITERATIONS = 20
CASES = (  # the smaller size, in rows or ratings, and the run
    (5_000, Experiment("kernel", rank=12)),
    (200_000, Experiment("completion", settings={"lam": 0.1}, rank=12)),
    (2_000, Experiment("metric", rank=12)),
    (2_000, Experiment("mvu", rank=12)),
    (200_000, Experiment("kolmogorov", settings={"n_events": 8, "lam": 30})),
)
LARGE = ((300_000, Experiment("kernel")), (10_000_000, Experiment("completion", settings={"lam": 0.1})))


def generated(experiment: Experiment, size: int) -> Data:
    """Five classes on a three-dimensional sheet in 20 dimensions, or ratings of rank 5 with noise."""
    rng = np.random.default_rng(0)
    if experiment.task in ("completion", "kolmogorov"):
        users, items = size // 100, size // 400
        cells = rng.choice(users * items, size, replace=False)
        rows, cols = np.divmod(cells, items)
        left, right = rng.standard_normal((5, users)), rng.standard_normal((5, items))
        taste = sum(a[rows] * b[cols] for a, b in zip(left, right, strict=True))
        stars = np.clip(np.round(3.2 + 0.35 * taste + 0.7 * rng.standard_normal(size)), 1, 5)
        return Ratings(pd.DataFrame({"user": rows, "item": cols, "rating": stars}))
    classes = rng.integers(5, size=size)
    sheet = 2 * rng.standard_normal((5, 3))[classes] + rng.standard_normal((size, 3))
    points = np.sin(sheet @ rng.standard_normal((3, 20)) / 4) + 0.02 * rng.standard_normal((size, 20))
    return Table(pd.DataFrame(points), pd.Series(classes))


def grow(experiment: Experiment, size: int) -> tuple[float, float, float]:
    """Seconds to build, seconds an iteration, and the GB taken beyond those of a warmed-up interpreter."""
    experiment = experiment.changed(max_iter=ITERATIONS, tol=0)
    experiment.changed(max_iter=3).run()  # compiles
    before = peak_gigabytes()
    data, began = generated(experiment, size), time.perf_counter()
    setup = experiment.setup(data)
    built, run = time.perf_counter() - began, experiment.start(setup)
    result = run.finish()
    return built, result.seconds / result.n_iter, peak_gigabytes() - before


def finish(experiment: Experiment, size: int) -> list[str]:
    """A whole run with the defaults, as cells of the table."""
    data, began = generated(experiment, size), time.perf_counter()
    setup = experiment.setup(data)
    built = time.perf_counter()
    result = experiment.start(setup).finish()
    solved = time.perf_counter()
    score, value = next(iter(setup.scores(result.factor).items()))
    ending = f"{result.status}, gap {result.gap:.0e}, rank {result.factor.shape[1]}"
    return [f"{built - began:.0f}", f"{solved - built:.0f}", ending, f"{score} {value:.3f}"]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", default=["growth", "large"])
    parts = arguments.parse_args().parts
    if "growth" in parts:
        print_row(
            ["task", "size", "an iteration", f"building and {ITERATIONS} iterations", "memory"], header=True
        )
        for size, experiment in CASES:
            small, large = (
                np.array(in_fresh_process(grow, experiment, each)[0]) for each in (size, 10 * size)
            )
            whole = [1, ITERATIONS, 0]
            ratios = large[1] / small[1], (large @ whole) / (small @ whole), large[2] / max(small[2], 1e-3)
            print_row([experiment.task, f"{size:,} → {10 * size:,}", *(f"{each:.1f} ×" for each in ratios)])
    if "large" in parts:
        print_row(["task", "size", "building, s", "solving, s", "ending", "score", "peak GB"], header=True)
        for size, experiment in LARGE:
            cells, peak = in_fresh_process(finish, experiment, size)
            print_row([experiment.task, f"{size:,}", *cells, f"{peak:.2f}"])


if __name__ == "__main__":
    main()
