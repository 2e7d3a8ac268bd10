"""Figures of metric learning: neighbours as pictures, and the weight of each feature."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer.charts import theme
from explorer.charts.figures import Figure, axis, figure
from explorer.text import escape_plotly

_GREYS = [[0, "#000000"], [1, "#ffffff"]]
_HIDDEN: dict[str, Any] = {"showgrid": False, "showline": False, "fixedrange": True, "constrain": "domain"}
_MOST_PIXELS, _MOST_BARS, _LONGEST_NAME = 64, 15, 28


def neighbour_pictures(pictures: np.ndarray, same: np.ndarray, titles: Sequence[str]) -> Figure:
    """A rows × columns × height × width array as a sheet: in each row a query, and then its neighbours.

    `same` says which are of the query's class. The others are framed and crossed.
    """
    step = -(-max(pictures.shape[2:]) // _MOST_PIXELS)
    pictures = pictures[:, :, ::step, ::step]
    rows, columns, height, width = pictures.shape
    gap = max(1, width // 8)
    tops = np.arange(rows) * (height + gap)
    lefts = np.arange(columns) * (width + gap) + gap * (np.arange(columns) > 0)
    sheet = np.full((tops[-1] + height, lefts[-1] + width), np.nan)
    frames, crosses = [], []
    for row, column in np.ndindex(rows, columns):
        top, left = tops[row], lefts[column]
        sheet[top : top + height, left : left + width] = pictures[row, column]
        if not same[row, column]:
            box = {"x0": left - 0.5, "x1": left + width - 0.5, "y0": top - 0.5, "y1": top + height - 0.5}
            frames.append({"type": "rect", **box, "line": {"color": theme.RED, "width": 3}})
            mark = {
                "text": "✕",
                "bgcolor": theme.RED,
                "font": {"color": "#ffffff", "size": 10},
                "borderpad": 0,
            }
            crosses.append(
                {
                    "x": box["x1"],
                    "y": box["y0"],
                    "xanchor": "right",
                    "yanchor": "top",
                    "showarrow": False,
                    **mark,
                }
            )
    trace = {"type": "heatmap", "z": sheet, "colorscale": _GREYS, "showscale": False, "hoverinfo": "skip"}
    across = {"tickvals": lefts + width / 2, "ticktext": ["Query", *map(str, range(1, columns))], **_HIDDEN}
    down = {"tickvals": tops + height / 2, "ticktext": [escape_plotly(title) for title in titles], **_HIDDEN}
    return figure(
        [trace],
        axis("Nearest training rows", **across),
        axis("", autorange="reversed", scaleanchor="x", **down),
        shapes=frames,
        annotations=crosses,
    )


def weight_picture(weights: np.ndarray) -> Figure:
    """Each pixel's weight, in its place."""
    trace = {
        "type": "heatmap",
        "z": weights,
        "colorscale": theme.SEQUENTIAL,
        "colorbar": {"thickness": 10, "outlinewidth": 0},
        "hovertemplate": "%{z:.3~g}<extra></extra>",
    }
    down = axis("Pixel row", autorange="reversed", scaleanchor="x", **_HIDDEN)
    return figure([trace], axis("Pixel column", **_HIDDEN), down)


def weight_bars(weights: np.ndarray, names: Sequence[object], colour: str) -> Figure:
    """The weightiest features, largest on top."""
    order = np.argsort(-weights, kind="stable")[:_MOST_BARS]
    places = np.arange(len(order))
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": weights[order],
        "y": places,
        "marker": {"color": colour},
        "hovertemplate": "%{x:.3~g}<extra></extra>",
    }
    labels = [escape_plotly(str(names[each])[:_LONGEST_NAME]) for each in order]
    down = axis("", autorange="reversed", showgrid=False, tickvals=places, ticktext=labels)
    return figure([bars], axis("Distance per standard deviation"), down)
