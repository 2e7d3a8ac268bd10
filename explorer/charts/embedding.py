"""Flat pictures of a table's rows, which metric learning and unfolding share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.charts.figures import Trace, classed_points
from explorer.text import escape_plotly

_MOST_POINTS = 900
# A rainbow would be unreadable to some, and a dark or pale end would vanish in one of the themes.
_SHADES = [[0, "#2b7bd6"], [0.35, "#3fb8af"], [0.7, "#e69f00"], [1, "#d55e00"]]


@dataclass(frozen=True, eq=False)
class Cloud:
    """The rows that are drawn, and how each is coloured: by its class if it has one, else by a shade."""

    rows: np.ndarray
    names: np.ndarray
    codes: np.ndarray | None
    class_names: list[str]
    shade: np.ndarray

    @classmethod
    def of(cls, setup: Any, shade: np.ndarray, most: int = _MOST_POINTS) -> "Cloud":
        """A fixed sample of a setup's rows. `shade` serves where the table has no classes or shade of its own."""
        table, codes, class_names = setup.table, setup.classes, [*setup.class_names]
        rows = np.sort(np.random.default_rng(0).permutation(len(table.features))[:most])
        names = [row_name(table.features.index[row]) for row in rows]
        if codes is not None:
            codes = np.where(codes[rows] < 0, len(class_names), codes[rows])
            class_names += ["no label"] * bool((codes == len(class_names)).any())
            names = [f"{name}: {class_names[code]}" for name, code in zip(names, codes, strict=True)]
        shade = shade if table.shade is None else table.shade.to_numpy()
        return cls(rows, np.array(names, dtype=object), codes, class_names, shade[rows])

    def traces(self, plane: np.ndarray, **marker: Any) -> list[Trace]:
        """The markers, at their rows of the n × 2 array `plane`."""
        shown = plane[self.rows]
        if self.codes is not None:
            traces = classed_points(shown, self.codes, self.class_names, self.rows, self.names)
        else:
            traces = [
                {
                    "type": "scatter",
                    "mode": "markers",
                    "x": shown[:, 0],
                    "y": shown[:, 1],
                    "name": "Points",
                    "text": [escape_plotly(name) for name in self.names],
                    "hovertemplate": "%{text}<extra></extra>",
                    "showlegend": False,
                    "marker": {"color": self.shade, "colorscale": _SHADES, "size": 4},
                }
            ]
        return [{**trace, "marker": trace["marker"] | marker} for trace in traces]

    def note(self, total: int) -> str:
        """A sentence on the rows that are left out, if any are."""
        return f"Showing {len(self.rows):,} of {total:,} points." if len(self.rows) < total else ""


def row_name(name: object) -> str:
    """What a row is called: its own name, or its number."""
    return f"row {name}" if isinstance(name, int | np.integer) else str(name)


def steady_plane(points: np.ndarray, memory: dict[Any, Any]) -> np.ndarray:
    """The first two principal components, with the signs that agree with the last picture in `memory`."""
    centred = points - points.mean(axis=0)
    plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    plane = np.pad(plane, ((0, 0), (0, 2 - plane.shape[1])))
    plane *= np.where((plane * memory.get("plane", plane)).sum(axis=0) < 0, -1, 1)
    memory["plane"] = plane
    return plane
