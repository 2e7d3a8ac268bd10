"""The study files of this folder, and the data that three of their sets need converting from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.mvu import newsgroups, usps
from solvers.experiments import DataFile, Results, Study, run_study

FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def _odd_even(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    with np.load(folder / "usps" / "usps.npz") as stored:
        return stored["X_train"], stored["y_train"] % 2


CONVERTED: dict[str, Callable[[Path], tuple[np.ndarray, np.ndarray]]] = {
    "odd-even.npz": _odd_even,
    "usps.npz": lambda folder: usps(folder, np.random.default_rng(0))[:2],
    "newsgroups.npz": lambda folder: newsgroups(folder, np.random.default_rng(0))[:2],
}


@dataclass(frozen=True)
class Request:
    """Where the data is, where results go, and the repeats that replace each protocol's own."""

    data: Path
    out: Path
    repeats: int | None = None
    workers: int = 1


def load(name: str) -> Study:
    """The study of one file."""
    return Study.from_toml(FILES[name].read_bytes())


def paths(study: Study) -> set[str]:
    """The data files that a study reads."""
    return {each.data.name for each in study.datasets if isinstance(each.data, DataFile)}


def run(name: str, request: Request) -> Results:
    """Run what is left of a study, after converting its data if it needs that."""
    study, folder = load(name), request.data
    if converted := paths(study) & CONVERTED.keys():
        folder = request.out / "converted"
        folder.mkdir(parents=True, exist_ok=True)
        for file in converted:
            points, classes = CONVERTED[file](request.data)
            np.savez(folder / file, X=points, y=classes)
    study = replace(study, repeats=request.repeats or study.repeats)
    return run_study(study, folder=folder, out=request.out / name, workers=request.workers)
