"""Samples that are drawn from a formula, the same every time."""

from itertools import combinations

import numpy as np
import pandas as pd

from solvers.data.containers import Ratings, Table

GENRES = ("Comedy", "Drama", "Action", "Horror")


def _plane(points: np.ndarray, classes: np.ndarray, names: list[str]) -> Table:
    labels = pd.Series(np.array(names)[classes], name="class")
    return Table(pd.DataFrame(points, columns=["x", "y"]), labels, common_scale=True)


def _entries(matrix: np.ndarray, first_id: int = 1) -> pd.DataFrame:
    users, items = np.nonzero(~np.isnan(matrix))
    return pd.DataFrame({"user": users + first_id, "item": items + first_id, "rating": matrix[users, items]})


def moons() -> Table:
    """Two interlocking half circles."""
    from sklearn.datasets import make_moons

    points, classes = make_moons(200, noise=0.09, random_state=0)
    return _plane(points, classes, ["upper moon", "lower moon"])


def rings() -> Table:
    """Three circles around one centre."""
    random = np.random.default_rng(0)
    sizes = [50, 100, 150]
    classes = np.repeat([0, 1, 2], sizes)
    angle = 2 * np.pi * np.concatenate([np.arange(size) / size for size in sizes])
    points = (classes + 1)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    points += random.normal(scale=0.13, size=points.shape)
    order = random.permutation(len(points))
    return _plane(points[order], classes[order], ["inner ring", "middle ring", "outer ring"])


def blobs() -> Table:
    """Three Gaussian clouds whose edges overlap."""
    from sklearn.datasets import make_blobs

    points, classes = make_blobs(240, centers=[(-2, 0), (2, 0), (0, 3.4)], random_state=0)
    return _plane(points, classes, ["left", "right", "top"])


def swiss_roll() -> Table:
    """A rolled-up sheet, covered evenly so that neighbours never jump between its layers."""
    random = np.random.default_rng(0)
    length, width = 60, 10
    along, across = np.indices((length, width)).reshape(2, -1) + random.uniform(0.1, 0.9, (2, length * width))
    start, end = 1.5 * np.pi, 4.5 * np.pi
    angle = np.sqrt(start**2 + along / length * (end**2 - start**2))  # arc length grows as the angle squared
    points = pd.DataFrame({"x": angle * np.cos(angle), "y": 1.5 * across, "z": angle * np.sin(angle)})
    return Table(points, common_scale=True, shade=pd.Series(along / length, name="position along the roll"))


def picture() -> Ratings:
    """A skyline and a lighthouse under the moon. Upright shapes keep the rank low."""
    height, width, shore = 96, 128, 68
    row, column = np.indices((height, width))
    image = 0.3 + 0.5 * (row / shore) ** 1.5
    from_moon = np.hypot(row - 18, column - 80)
    image += 0.2 * np.exp(-((from_moon / 20) ** 2))
    image += (1 - image) * np.clip(10 - from_moon, 0, 1)
    for left, right, top, grey in [
        (2, 17, 40, 0.2),
        (17, 32, 20, 0.06),
        (32, 47, 46, 0.28),
        (47, 62, 32, 0.12),
        (62, 77, 52, 0.22),
    ]:
        image[top:shore, left:right] = grey
        windows = (row % 6 >= 3) & ((column - left) % 4 >= 2) & (row > top + 1) & (row < shore - 3)
        image[windows & (column > left) & (column < right - 2)] = 0.88
    image[10:20, 24:26] = 0.06
    image[34:shore, 103:113] = np.where(row[34:shore, 103:113] // 6 % 2, 0.97, 0.14)
    image[24:34, 104:112] = image[32:34, 101:115] = image[22:24, 106:110] = image[64:shore, 96:120] = 0.08
    image[26:31, 106:110] = 1.0
    mirrored = image[shore - 1 - 2 * np.arange(height - shore)]
    ripples = 0.05 * np.sin(1.9 * row[shore:])
    image[shore:] = 0.12 + 0.5 * mirrored + ripples
    return Ratings(_entries(image.clip(0, 1).round(4), first_id=0), image_shape=(height, width))


def km_uniform() -> Ratings:
    """The artificial set (D1) of Duan, Ghauch and Kim."""
    return Ratings(_entries(np.random.default_rng(0).uniform(size=(20, 40))))


def km_example() -> Ratings:
    """Equation (7) of Duan, Ghauch and Kim."""
    return Ratings(_entries(np.array([[0.8, 0.4], [np.nan, 0.6]])), item_names={1: "Film 1", 2: "Film 2"})


def planted_model() -> tuple[np.ndarray, np.ndarray]:
    """Return the θ (users × genres) and ψ (items × genres) behind `km_planted`; ids count rows from 1."""
    events = range(len(GENRES))
    supports = [support for size in events for support in combinations(events, size + 1)]
    psi = np.array([np.isin(events, support) for support in supports], dtype=float)
    return np.random.default_rng(0).dirichlet(np.full(len(GENRES), 0.5), size=60), psi


def km_planted() -> Ratings:
    """Exact probabilities θᵀψ. Each item is named after the genres in its support."""
    theta, psi = planted_model()
    names = {item: " or ".join(np.array(GENRES)[support > 0]) for item, support in enumerate(psi, start=1)}
    return Ratings(_entries((theta @ psi.T).clip(0, 1)), item_names=names)
