"""Colored MVU: how well it keeps neighbours' distances on USPS digits and newsgroup posts."""

import os
import shutil
from pathlib import Path

import numpy as np
import scipy.io
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfTransformer

from benchmarks.common import parser, print_row
from explorer.charts.figures import axis, classed_points, figure, standalone
from solvers import ColoredMVU

_ROWS = 2000
Labelled = tuple[np.ndarray, np.ndarray, list[str]]


def usps(folder: Path, rng: np.random.Generator) -> Labelled:
    """Random digits of 16 × 16 pixels, their classes, and the classes' names."""
    with np.load(folder / "usps" / "usps.npz") as stored:
        rows = rng.choice(len(stored["y_train"]), _ROWS, replace=False)
        return stored["X_train"][rows].astype(float), stored["y_train"][rows], list("0123456789")


def newsgroups(folder: Path, rng: np.random.Generator) -> Labelled:
    """Random posts as unit tf-idf vectors of 1,000 words, their groups, and the groups' names."""
    stored = scipy.io.loadmat(folder / "20news" / "20news_w1000.mat")
    counts = stored["trainW"].tocsr()
    rows = rng.choice(np.flatnonzero(np.diff(counts.indptr)), _ROWS, replace=False)
    names = [str(name[0]) for name in stored["class_names"].ravel()]
    return (
        TfidfTransformer().fit_transform(counts[rows]).toarray(),
        stored["trainC"].toarray()[rows].argmax(1),
        names,
    )


def errors(points: np.ndarray, embedding: np.ndarray, edges: np.ndarray) -> tuple[float, float]:
    """The change in the edges' lengths, in percent: ‖change‖ / ‖length‖, and the RMS of change / length."""
    given, found = (
        np.linalg.norm(each[edges[:, 0]] - each[edges[:, 1]], axis=1) for each in (points, embedding)
    )
    apart = given > 1e-9
    overall = np.linalg.norm(found - given) / np.linalg.norm(given)
    return 100 * float(overall), 100 * float(np.sqrt(np.mean((found[apart] / given[apart] - 1) ** 2)))


def save_picture(path: Path, planes: dict[str, np.ndarray], classes: np.ndarray, names: list[str]) -> None:
    """Draw two flat pictures side by side, through Chromium."""
    import plotly.io
    from playwright.sync_api import sync_playwright

    (left, first), (right, second) = planes.items()
    rows = np.arange(len(classes))
    traces = [
        {**trace, "showlegend": not side, "xaxis": f"x{side}", "yaxis": f"y{side}"}
        for side, plane in (("", first), ("2", second))
        for trace in classed_points(plane, classes, names, rows, rows)
    ]
    shown = figure(
        traces, axis(left, domain=[0, 0.47]), axis("", scaleanchor="x"),
        xaxis2=axis(right, domain=[0.53, 1], anchor="y2"), yaxis2=axis("", anchor="x2", scaleanchor="x2"),
        legend={"itemsizing": "constant"}, font={"size": 13}, width=1000, height=520,
    )  # fmt: skip
    with sync_playwright() as playwright:
        chromium = os.environ.get("LOWRANK_CHROMIUM") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_content(plotly.io.to_html(standalone(shown), validate=False, config={"staticPlot": True}))
        page.locator(".svg-container").screenshot(path=path)


def print_distances(folder: Path, repeats: int, pictures: Path | None) -> None:
    """Unfold random samples of both data sets, with the defaults."""
    columns = [
        "error, %",
        "error edge by edge, %",
        "in 2-D, %",
        "PCA in 2-D, %",
        "rank",
        "iterations",
        "solver, s",
    ]
    print_row(["data", *columns, "converged"], header=True)
    for load in (usps, newsgroups):
        found, converged = [], 0
        for seed in range(repeats):
            points, classes, names = load(folder, np.random.default_rng(seed))
            model = ColoredMVU(random_state=seed).fit(points, classes)
            planes = {"PCA": PCA(2, random_state=0).fit_transform(points), "Colored MVU": model.embedding_}
            pca, flat = (errors(points, plane, model.edges_)[0] for plane in planes.values())
            run = model.unfolding_.shape[1], model.n_iter_, model.result_.seconds
            found.append([*errors(points, model.unfolding_, model.edges_), flat, pca, *run])
            converged += model.result_.status == "converged"
            if pictures is not None and seed == 0:
                save_picture(pictures / f"mvu-{load.__name__}.png", planes, classes, names)
        print_row(
            [load.__name__, *(f"{mean:.1f}" for mean in np.mean(found, axis=0)), f"{converged} of {repeats}"]
        )


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--repeats", type=int, default=2, help="random samples of each data set")
    arguments.add_argument("--pictures", type=Path, help="a folder to save the first samples' pictures in")
    chosen = arguments.parse_args()
    if chosen.data is None:
        arguments.error("these data sets are not bundled, so --data is needed")
    print_distances(chosen.data, chosen.repeats, chosen.pictures)


if __name__ == "__main__":
    main()
