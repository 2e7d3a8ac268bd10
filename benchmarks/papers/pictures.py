"""Small static pictures: a row of plots over one legend."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from explorer.charts import theme
from solvers.experiments import Results

_DASHES = ("-", "--", "-.", ":")
_AXES = {"seconds": "CPU seconds", "iteration": "Iteration"}


@contextmanager
def picture(path: Path, count: int) -> Iterator[Sequence[Axes]]:
    """Give `count` plots to draw on, then save them. Lines of one label share a place in the legend."""
    figure = Figure(figsize=(max(5, min(3.4 * count, 11)), 3.2), layout="constrained")
    plots = list(figure.subplots(1, count, squeeze=False)[0])
    yield plots
    lines: dict[str, Any] = {}
    for plot in plots:
        plot.spines[["top", "right"]].set_visible(False)
        plot.grid(alpha=0.25)
        plot.title.set_fontsize(10)
        lines |= {label: line for line, label in zip(*plot.get_legend_handles_labels(), strict=True)}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=min(len(lines), 7), frameon=False)
    figure.savefig(path, dpi=90)
    print(f"Picture: {path}\n")


def style(position: int) -> dict[str, Any]:
    """The colour and the dashes of a plot's line."""
    return {"color": theme.category_colour(position), "linestyle": _DASHES[position % len(_DASHES)]}


def draw_curves(
    plot: Axes,
    results: Results,
    data: str,
    quantity: str,
    against: str,
    point: Mapping[str, Any] | None = None,
) -> None:
    """Each entry's median of a trace column, as `Results.curves` gives it, on a logarithmic scale."""
    names = [each.name for each in results.study.entries]
    for name, curve in results.curves(data, point or {}, quantity, against).items():
        plot.plot(curve["median"].where(curve["median"] > 0), label=name, **style(names.index(name)))
    plot.set(xlabel=_AXES[against], yscale="log", title=", ".join([data, *(point or {}).values()]))
    if against == "seconds":
        plot.set_xscale("log")


def draw_convergence(
    plot: Axes, results: Results, data: str, against: str = "seconds", point: Mapping[str, Any] | None = None
) -> None:
    """Each entry's relative distance from the lowest objective that any reached."""
    draw_curves(plot, results, data, "distance", against, point)
    plot.set(ylabel="Above the best objective", ylim=(1e-5, None))
