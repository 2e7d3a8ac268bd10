"""Metric learning: 3-NN accuracy on the ORL faces."""

import zipfile
from pathlib import Path

import numpy as np
from PIL import Image
from sklearn.model_selection import StratifiedShuffleSplit
from sklearn.neighbors import KNeighborsClassifier

from benchmarks.common import parser, print_row
from solvers import MetricLearning
from solvers.data import load_sample


def orl(folder: Path | None) -> tuple[np.ndarray, np.ndarray]:
    """The 400 faces at 92 × 112 pixels and their people; without a folder, the smaller bundled copy."""
    if folder is None:
        table = load_sample("faces")
        return table.features.to_numpy(), table.labels.to_numpy()  # type: ignore[union-attr]
    with zipfile.ZipFile(folder / "orl" / "att_faces.zip") as archive:
        names = sorted(name for name in archive.namelist() if name.endswith(".pgm"))
        pixels = [np.asarray(Image.open(archive.open(name)), dtype=float).ravel() for name in names]
    return np.array(pixels), np.array([Path(name).parent.name for name in names])


def print_faces(faces: np.ndarray, people: np.ndarray, repeats: int) -> None:
    """Train on five faces of each person, and classify the other five."""
    accuracies: dict[str, list[float]] = {}
    converged = 0
    for train, test in StratifiedShuffleSplit(repeats, test_size=0.5, random_state=0).split(faces, people):
        model = MetricLearning(random_state=0).fit(faces[train], people[train])
        converged += model.result_.status == "converged"
        spaces = {
            "Euclidean": faces,
            "standardised Euclidean": faces / faces[train].std(axis=0),
            "`MetricLearning()`": model.transform(faces),
        }
        for name, points in spaces.items():
            voters = KNeighborsClassifier(3).fit(points[train], people[train])
            accuracies.setdefault(name, []).append(100 * voters.score(points[test], people[test]))
    print(f"{len(faces)} faces of {faces.shape[1]:,} pixels; {converged} of {repeats} runs converged.\n")
    print_row(["distance", "3-NN accuracy, %", "standard deviation"], header=True)
    for name, values in accuracies.items():
        print_row([name, f"{np.mean(values):.2f}", f"{np.std(values):.2f}"])


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--repeats", type=int, default=20, help="splits of the faces")
    chosen = arguments.parse_args()
    print_faces(*orl(chosen.data), chosen.repeats)


if __name__ == "__main__":
    main()
