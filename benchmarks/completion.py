"""Test RMSE of `MatrixCompletion` with its defaults, on random 80/20 splits of MovieLens.

    python -m benchmarks.completion --data FOLDER

Each fit runs in a fresh process, so its peak memory includes Python, the libraries and the data. λ is chosen on
a validation part of the training ratings; the test ratings are used for the score alone.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import in_fresh_process, movielens, parser, print_row
from solvers import MatrixCompletion
from solvers.tasks.ratings import Biases, baseline_scores, check_ratings, rmse

TARGETS = {"ml-100k": 0.905, "ml-1m": 0.848}
MEMORY_TARGET = 1.0  # GB


def fit_split(folder: Path, name: str, seed: int) -> dict[str, float]:
    """Fit one split, and score it."""
    train, test = check_ratings(*movielens(folder, name)).split(0.2, seed)
    pairs, unseen = (np.column_stack([part.rows, part.cols]) for part in (train, test))
    MatrixCompletion(random_state=0).fit(pairs[:500], train.values[:500])  # compiles
    began = time.process_time()
    model = MatrixCompletion(random_state=seed).fit(pairs, train.values)
    seconds = time.process_time() - began
    return {
        "rmse": rmse(model.predict(unseen), test.values),
        "biases": baseline_scores(train, test, Biases.fit(train))["User and item biases"]["test_rmse"],
        "lam": model.lam_,
        "columns": model.item_factors_.shape[1],
        "gap": model.result_.gap or 0.0,
        "seconds": seconds,
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--repeats", type=int, default=5, help="the number of splits")
    arguments.add_argument("--sets", nargs="+", choices=TARGETS, default=list(TARGETS))
    given = arguments.parse_args()
    if given.data is None:
        arguments.error("--data is needed: a folder with ml-100k and ml-1m")
    heads = ["data", "test RMSE", "target", "biases alone", "λ", "columns", "largest gap", "CPU s", "peak GB"]
    print_row([*heads, "met"], header=True)
    for name in given.sets:
        runs = [in_fresh_process(fit_split, given.data, name, seed) for seed in range(given.repeats)]
        table, peak = pd.DataFrame([scores for scores, _ in runs]), max(peak for _, peak in runs)
        mean = table.mean()
        print_row(
            [
                name,
                f"{mean['rmse']:.4f} ± {table['rmse'].std(ddof=0):.4f}",
                TARGETS[name],
                f"{mean['biases']:.4f}",
                f"{mean['lam']:.3f}",
                f"{mean['columns']:.0f}",
                f"{table['gap'].max():.1e}",
                f"{mean['seconds']:.1f}",
                f"{peak:.2f}",
                "yes" if mean["rmse"] <= TARGETS[name] and peak < MEMORY_TARGET else "no",
            ]
        )


if __name__ == "__main__":
    main()
