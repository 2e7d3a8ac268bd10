"""MetricLearning beside metric-learn's LMNN on digits: the same splits, one thread each, and 3-NN accuracy.

metric-learn needs an older scikit-learn, so it runs in an environment of its own, which is made on first use.
"""

import os
import subprocess
import tempfile
import time
import venv
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

from benchmarks.common import parser, print_row
from solvers import MetricLearning
from solvers.compiled import use_threads

_REQUIREMENTS = ("metric-learn==0.7.0", "scikit-learn==1.5.2")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PEER = """
import sys, time
import numpy as np
from metric_learn import LMNN

data = np.load(sys.argv[1])
points, labels = data["points"], data["labels"]
began = time.process_time()
model = LMNN(n_neighbors=3, max_iter=int(sys.argv[3]), random_state=0).fit(points, labels)
np.savez(sys.argv[2], seconds=time.process_time() - began, components=model.components_)
"""
_DEFAULT_ITERATIONS, _FEW_ITERATIONS = 1000, 50  # LMNN's own max_iter and min_iter


def peer_python(environment: Path) -> Path:
    """The interpreter of `environment`, with metric-learn installed."""
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(environment, with_pip=True)
    if subprocess.run([python, "-c", "import metric_learn"], capture_output=True).returncode:
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_REQUIREMENTS], check=True)
    return python


def lmnn(python: Path, points: np.ndarray, labels: np.ndarray, max_iter: int) -> tuple[np.ndarray, float]:
    """LMNN's linear map, and the CPU seconds of its fit alone."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "given.npz"), Path(folder, "found.npz")
        np.savez(given, points=points, labels=labels)
        subprocess.run(
            [python, "-c", _PEER, given, found, str(max_iter)], check=True, env=os.environ | _ONE_THREAD
        )
        with np.load(found) as stored:
            return stored["components"], float(stored["seconds"])


def ours(points: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, float]:
    """The default metric, and the CPU seconds of the whole fit: triplets, solver and certificate."""
    with use_threads(1):
        began = time.process_time()
        model = MetricLearning(random_state=0).fit(points, labels)
        return model.components_, time.process_time() - began


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--repeats", type=int, default=3, help="70/30 splits")
    arguments.add_argument(
        "--environment", type=Path, default=Path.home() / ".cache" / "lowrank-lab" / "metric-learn",
        help="the virtual environment that holds metric-learn, or is to",
    )  # fmt: skip
    chosen = arguments.parse_args()
    python, (points, labels) = peer_python(chosen.environment), load_digits(return_X_y=True)
    first, second = (ours(points[:200], labels[:200])[1] for _ in range(2))
    print(f"Compiling or loading the kernels took {first - second:.1f} s, which is left out.\n")

    fits: dict[str, Callable[..., tuple[np.ndarray, float]]] = {
        "`MetricLearning()`": ours,
        "LMNN, its defaults": partial(lmnn, python, max_iter=_DEFAULT_ITERATIONS),
        f"LMNN, cut to {_FEW_ITERATIONS} iterations": partial(lmnn, python, max_iter=_FEW_ITERATIONS),
        "Euclidean": lambda *data: (np.eye(points.shape[1]), 0.0),
    }
    splits = [
        train_test_split(points, labels, test_size=0.3, stratify=labels, random_state=seed)
        for seed in range(chosen.repeats)
    ]
    print_row(["metric", "mean 3-NN accuracy, %", "median CPU seconds", "times ours"], header=True)
    reference = 0.0
    for name, fit in fits.items():
        accuracies, times = [], []
        for train, test, known, unknown in splits:
            components, seconds = fit(train, known)
            voters = KNeighborsClassifier(3).fit(train @ components.T, known)
            accuracies.append(100 * voters.score(test @ components.T, unknown))
            times.append(seconds)
        median = float(np.median(times))
        reference = reference or median
        print_row(
            [
                name,
                f"{np.mean(accuracies):.2f}",
                *([f"{median:.2f}", f"{median / reference:.1f}"] if median else "––"),
            ]
        )


if __name__ == "__main__":
    main()
