"""Matrix completion beside its peers: the time to each peer's best test RMSE on MovieLens.

    python -m benchmarks.peers_completion --data FOLDER

Both sides get the same 80/20 split and one thread, and are timed in CPU seconds from arrays of ids to a fitted
model. A peer's settings are searched on the test ratings, which favours it. It is then timed at the fewest
iterations that come within 0.001 of its best. We must reach that best itself, with the λ that validation chose.
"""

import statistics
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from benchmarks.common import movielens, parser, print_row
from solvers import MatrixCompletion
from solvers.compiled import use_threads
from solvers.tasks.ratings import RatingSet, check_ratings, rmse

LAM = {"ml-100k": 0.1, "ml-1m": 0.063}  # about what `benchmarks.completion` finds by validation
RANK, MOST_ITERATIONS, SLACK = 10, 60, 0.001
Predict = Callable[[RatingSet], np.ndarray]
Fit = Callable[..., Predict]


def ours(train: RatingSet, iterations: int, lam: float) -> Predict:
    model = MatrixCompletion(lam, rank=RANK, max_iter=iterations, random_state=0)
    model.fit(np.column_stack([train.rows, train.cols]), train.values)
    return lambda test: model.predict(np.column_stack([test.rows, test.cols]))


def cmfrec(train: RatingSet, iterations: int, **settings: Any) -> Predict:
    """Single precision and conjugate gradients, without the closing steps that only serve later calls."""
    from cmfrec import CMF
    from scipy.sparse import coo_matrix

    quick = {"finalize_chol": False, "precompute_for_predictions": False, "nthreads": 1}
    model = CMF(niter=iterations, add_implicit_features=True, **quick, **settings)
    model.fit(coo_matrix((train.values, (train.rows, train.cols)), shape=train.shape))
    return lambda test: model.predict(test.rows, test.cols)


def svd_plus_plus(train: RatingSet, iterations: int, **settings: Any) -> Predict:
    from surprise import Dataset, Reader, SVDpp

    frame = pd.DataFrame({"user": train.rows, "item": train.cols, "rating": train.values})
    ratings = Dataset.load_from_df(frame, Reader(rating_scale=(train.low, train.high))).build_full_trainset()
    model = SVDpp(n_epochs=iterations, cache_ratings=True, random_state=0, **settings).fit(ratings)
    return lambda test: np.array(
        [model.predict(*pair).est for pair in zip(test.rows, test.cols, strict=True)]
    )


@dataclass(frozen=True)
class Race:
    """A peer on a data set: the settings to search, its iteration counts in rising order, and our target."""

    data: str
    peer: str
    fit: Fit
    grid: list[dict[str, Any]]
    iterations: tuple[int, ...]
    target: int


def _grid(lam: float, scaled_lams: Iterable[float]) -> list[dict[str, Any]]:
    """cmfrec's manual asks for λ and the implicit features' weight to be tuned, and offers a scaled λ."""
    lams = [{"lambda_": lam}, *({"lambda_": each, "scale_lam": True} for each in scaled_lams)]
    return [{**each, "w_implicit": weight} for each in lams for weight in (0.5, 1, 2)]


RACES = (
    Race("ml-100k", "cmfrec", cmfrec, _grid(13, (0.1, 0.12, 0.14)), (2, 3, 4, 5, 6, 7, 8, 10, 15), 2),
    Race("ml-100k", "Surprise SVD++", svd_plus_plus, [{}, {"lr_all": 0.015, "reg_all": 0.08}], (15, 20), 20),
    Race("ml-1m", "cmfrec", cmfrec, _grid(20, (0.065, 0.08)), (4, 5, 6, 8, 10, 15), 2),
)


def timed(fit: Callable[[], Predict], test: RatingSet) -> tuple[float, float]:
    """The test RMSE of a fit, and its CPU seconds."""
    began = time.process_time()
    predict = fit()
    seconds = time.process_time() - began
    return rmse(predict(test).clip(test.low, test.high), test.values), seconds


def first_to_reach(
    goal: float, fit: Callable[[int], Predict], counts: Iterable[int], test: RatingSet, repeats: int
) -> tuple[int, float, float]:
    """The first iteration count that reaches `goal` (or else the last), its RMSE and its median seconds."""
    for count in counts:
        error, seconds = timed(partial(fit, count), test)
        if error <= goal:
            break
    again = [timed(partial(fit, count), test)[1] for _ in range(repeats - 1)]
    return count, error, statistics.median([seconds, *again])


def run(race: Race, folder: Path, repeats: int) -> None:
    """Tune the peer, time both sides, and print a row."""
    train, test = check_ratings(*movielens(folder, race.data)).split(0.2, 0)
    errors = [timed(partial(race.fit, train, race.iterations[-1], **each), test)[0] for each in race.grid]
    best, settings = min(errors), race.grid[int(np.argmin(errors))]
    theirs = first_to_reach(
        best + SLACK, partial(race.fit, train, **settings), race.iterations, test, repeats
    )
    counts = range(2, MOST_ITERATIONS)
    own = first_to_reach(best, partial(ours, train, lam=LAM[race.data]), counts, test, repeats)
    ratio = theirs[2] / own[2]
    sides = [f"{seconds:.3f} s ({count} iterations, {error:.4f})" for count, error, seconds in (theirs, own)]
    words = ", ".join(f"{name}={value}" for name, value in settings.items()) or "defaults"
    met = "yes" if own[1] <= best and ratio >= race.target else "no"
    print_row(
        [race.data, f"{race.peer} ({words})", f"{best:.4f}", *sides, f"{ratio:.1f}×", f"{race.target}×", met]
    )


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--repeats", type=int, default=3, help="timings to take the median of")
    arguments.add_argument("--sets", nargs="+", choices=LAM, default=list(LAM))
    given = arguments.parse_args()
    if given.data is None:
        arguments.error("--data is needed: a folder with ml-100k and ml-1m")
    warnings.simplefilter(
        "ignore", ConvergenceWarning
    )  # we stop at the peer's error, long before the optimum
    with threadpool_limits(1), use_threads(1):
        few = check_ratings([(user, item) for user in range(9) for item in range(9)], np.arange(81) % 5)
        seconds = timed(partial(ours, few, 3, 1.0), few)[1]
        print(f"Compiling our kernels, or loading them from the cache: {seconds:.1f} s.\n")
        print_row(["data", "peer", "its best RMSE", "peer", "ours", "ratio", "target", "met"], header=True)
        for race in RACES:
            if race.data in given.sets:
                run(race, given.data, given.repeats)


if __name__ == "__main__":
    main()
