"""Colored MVU as a task for experiments and the explorer."""

import numpy as np
import pandas as pd

from solvers.method import Array, Quantity
from solvers.parameters import Parameter
from solvers.sdp.methods import METHODS
from solvers.tasks.mvu.embedding import in_principal_axes, leading
from solvers.tasks.mvu.problem import (
    PARAMETERS,
    UnfoldingProblem,
    build_problem,
    mvu_traits,
    principal_components,
)
from solvers.tasks.tables import MAX_ROWS, STANDARDIZE, select_points, used_rows
from solvers.tasks.task import Request, Setup, Task

USE_LABELS = Parameter(
    "use_labels", "Colour by the labels",
    "Pull the classes apart, if the data has any; turn it off to pull all points apart, which is plain MVU.",
    True, bool,
)  # fmt: skip
DISTANCE_ERROR = Quantity("distance_error", "Neighbour distance error")
FLAT_ERROR = Quantity("flat_distance_error", "Distance error in 2-D")
FLAT_VARIANCE = Quantity("flat_variance", "Share of variance in 2-D", higher_is_better=True)


class UnfoldingSetup(Setup):
    """A table with its neighbour graph.

    Attributes
    ----------
    table : Table
        The rows in use.
    points : ndarray
        Their scaled features.
    pca : ndarray of shape (n, 2)
        Their first two principal components: the baseline.
    classes, class_names
        As for `solvers.tasks.tables.Points`.
    """

    problem: UnfoldingProblem

    def __init__(self, request: Request) -> None:
        settings = request.settings
        chosen = select_points(request.data, settings, np.random.default_rng(request.seed))
        self.table, self.points = chosen.table, chosen.values
        self.classes, self.class_names = chosen.classes, chosen.class_names
        steering = self.classes if settings["use_labels"] else None
        self.problem = build_problem(self.points, steering, settings)
        self.pca = leading(principal_components(self.points, 2), 2)
        self.notes = [*chosen.notes, *self.problem.notes]
        if self.problem.colored:
            self.notes.append("The labels shape the picture, so how well it separates them is no test score.")

    def embedding(self, state: Array) -> Array:
        """The unfolded points along their principal axes, largest first."""
        return in_principal_axes(self.problem.coordinates(state), self.problem.unit)

    def scores(self, state: Array) -> dict[str, float]:
        embedding = self.embedding(state)
        return self._scores(embedding, embedding[:, :2], float(embedding.var(axis=0).sum()))

    def baselines(self) -> dict[str, dict[str, float]]:
        return {"PCA in 2-D": self._scores(self.pca, self.pca, float(self.points.var(axis=0).sum()))}

    def tables(self, state: Array) -> dict[str, pd.DataFrame]:
        coordinates, names, problem = (
            self.embedding(state),
            self.table.features.index.to_numpy(),
            self.problem,
        )
        embedding = pd.DataFrame(coordinates).rename(columns=lambda column: f"x{column + 1}")
        embedding.insert(0, "row", names)
        if self.table.labels is not None:
            embedding.insert(1, "label", self.table.labels.to_numpy())
        edges = {
            "first": names[problem.edges[:, 0]],
            "second": names[problem.edges[:, 1]],
            "distance": problem.lengths,
            "unfolded": problem.edge_lengths(coordinates),
        }
        return {"embedding": embedding, "edges": pd.DataFrame(edges)}

    def factors(self, state: Array) -> dict[str, np.ndarray]:
        return {"factor": state, "embedding": self.embedding(state)}

    def _scores(self, whole: Array, flat: Array, variance: float) -> dict[str, float]:
        return {
            DISTANCE_ERROR.name: self.problem.distance_error(whole),
            FLAT_ERROR.name: self.problem.distance_error(flat),
            FLAT_VARIANCE.name: float(flat.var(axis=0).sum()) / variance if variance else 1.0,
        }


TASK = Task(
    name="mvu",
    title="Colored MVU",
    summary="Unfold the data, by class if it has any, while neighbours keep their distances.",
    data_kind="table",
    samples=("swiss_roll", "digits", "wine", "iris", "faces", "moons", "sonar", "glass"),
    parameters=(*PARAMETERS, USE_LABELS, STANDARDIZE, MAX_ROWS),
    methods=METHODS,
    scores=(DISTANCE_ERROR, FLAT_ERROR, FLAT_VARIANCE),
    traits=lambda table, settings: mvu_traits(used_rows(table, settings), settings["n_neighbors"]),
    prepare=UnfoldingSetup,
)
