"""The figures of the BiS and AAGD papers, drawn from their studies' traces."""

from pathlib import Path

from benchmarks.papers.pictures import draw_convergence, draw_curves, picture
from solvers.experiments import Results

RESIDUAL = "‖X − Y‖²"


def convergence(name: str, results: Results, out: Path) -> None:
    """The objective against time on each data set, and against iterations on the last."""
    sets = [each.name for each in results.study.datasets]
    with picture(out / f"papers-{name.replace('_', '-')}.png", len(sets) + 1) as (*plots, last):
        for plot, data in zip(plots, sets, strict=True):
            draw_convergence(plot, results, data)
        draw_convergence(last, results, sets[-1], "iteration")
        last.set_xscale("log")


def aagd(results: Results, out: Path) -> None:
    """The AAGD paper's Figs. 1 and 2."""
    with picture(out / "papers-aagd-adult.png", 3) as (small, large, residual):
        draw_convergence(small, results, "a1a")
        draw_convergence(large, results, "a4a")
        draw_curves(residual, results, "a4a", "residual", "iteration")
        residual.set_ylabel(RESIDUAL)


def gamma(results: Results, out: Path) -> None:
    """The BiS paper's Fig. 1."""
    shown = {"objective": "Objective", "gamma": "γ", "residual": RESIDUAL}
    with picture(out / "papers-bis-gamma.png", len(shown)) as plots:
        for plot, (quantity, label) in zip(plots, shown.items(), strict=True):
            draw_curves(plot, results, "a9a", quantity, "iteration")
            plot.set_ylabel(label)
