"""What the benchmarks share: arguments, the public data sets, timing, peak memory and tables."""

import argparse
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from sklearn.datasets import load_svmlight_file


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the ``--data`` argument."""
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--data", type=Path, help="the folder of data sets that docs/benchmarks.md lists")
    return arguments


def adult(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Features and labels of a1a, a4a, a8a or a9a."""
    features, labels = load_svmlight_file(str(folder / "adult" / name), n_features=123)
    return features.toarray(), labels


def movielens(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    """(user, film) pairs and ratings of ml-100k or ml-1m."""
    if name == "ml-100k":
        table = pd.read_csv(folder / name / "u.data", sep="\t", header=None).to_numpy()
        return table[:, :2], table[:, 2].astype(float)
    with np.load(folder / name / "ratings.npz") as arrays:
        return np.column_stack([arrays["user"], arrays["movie"]]), arrays["rating"].astype(float)


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of `work`. Call it once beforehand if it compiles."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def peak_gigabytes() -> float:
    """This process's peak resident memory."""
    if sys.platform == "linux":  # getrusage would include the parent's peak
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    usage = psutil.Process().memory_info()
    return getattr(usage, "peak_wset", usage.rss) / 1e9


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return work(*arguments), peak_gigabytes()


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Run a module-level function in a new interpreter. Return its value and that process's peak GB."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def print_row(cells: Sequence[object], header: bool = False) -> None:
    """Print one row of a Markdown table as soon as it is measured."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|" + "---|" * len(cells), flush=True)
