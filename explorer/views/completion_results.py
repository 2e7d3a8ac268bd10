"""What a finished recommender is good for: a map of the items, a user's best items, and the visitor's own."""

import numpy as np
import pandas as pd
import streamlit as st

from explorer.charts import completion as charts
from explorer.charts.figures import Panel
from explorer.live.board import show_figures
from explorer.runs.frame import Frame
from explorer.text import escape_markdown
from solvers.tasks.completion.predictor import Predictor

_IN_MENU, _ON_MAP, _LISTED, _FIRST_OFFERED, _MOST_RATED = 10_000, 800, 10, 4, 30
_WELL_KNOWN = 10  # ratings from which an item's place is more than noise


def predictor_of(frame: Frame) -> Predictor:
    """This moment's solution as a recommender."""
    return frame.once("predictor", lambda: frame.setup.predictor(frame.state), frame.iteration)


def spectrum_of(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """This moment's singular values, and the items' coordinates."""
    return frame.once("spectrum", predictor_of(frame).spectrum, frame.iteration)


def show_recommender(frame: Frame) -> None:
    """Draw the three ways to use the model."""
    counts = frame.setup.train.item_counts
    items = np.argsort(-counts, kind="stable")[: min(_IN_MENU, np.count_nonzero(counts))]
    _show_map(frame, items)
    _show_visitor(frame, items)
    _show_user(frame)


def _key(frame: Frame, name: str) -> str:
    """A widget's key: its value outlives a run, but not a change of data."""
    data = frame.experiment.data
    identity = data if isinstance(data, str) else f"{data.sha256} {data.reading}"
    return f"completion {name} {identity}"


def _labels(frame: Frame) -> np.ndarray:
    """The titles, with the id added where two items share one, since a menu tells options apart by text."""

    def compute() -> np.ndarray:
        titles, ids = pd.Series(frame.setup.titles).astype(str), frame.setup.train.items.ids
        return titles.mask(
            titles.duplicated(keep=False), titles + " #" + pd.Series(ids).astype(str)
        ).to_numpy()

    return frame.once("labels", compute)


def _show_map(frame: Frame, items: np.ndarray) -> None:
    setup, coordinates = frame.setup, spectrum_of(frame)[1]
    st.subheader("Map of the items", anchor=False)
    if not coordinates.any():
        st.caption("The learned matrix is zero, so every item lies at one point. Raise λ.")
        return
    left, right = st.columns([2.2, 1])
    chosen = right.selectbox(
        "Find a title", items.tolist(), format_func=_labels(frame).__getitem__, key=_key(frame, "title")
    )
    known = items[setup.train.item_counts[items] >= _WELL_KNOWN]
    others = known if len(known) > _LISTED else items
    others = others[others != chosen]
    lengths = np.linalg.norm(coordinates, axis=1)
    cosines = (
        coordinates[others] @ coordinates[chosen] / np.maximum(lengths[others] * lengths[chosen], 1e-300)
    )
    closest = np.argsort(-cosines, kind="stable")[:_LISTED]
    with right:
        _show_items(frame, others[closest], "Likeness", cosines[closest], counts=False)

    shown = pd.Index([*items[:_ON_MAP], chosen, *others[closest]]).unique()
    plane = np.pad(coordinates[shown, :2], ((0, 0), (0, max(0, 2 - coordinates.shape[1]))))
    near = shown.get_indexer(others[closest]).tolist()
    panel = Panel(
        "item_map",
        f"The {min(len(items), _ON_MAP):,} most rated items",
        charts.item_map(plane, setup.titles[shown], int(shown.get_loc(chosen)), near),
        "The two leading singular vectors. Items that the same users rate above and below their due lie "
        "together. Likeness is the cosine over all the directions, so close relatives may lie apart here.",
    )
    with left:
        show_figures("item_map", [panel], row_height=470)


def _show_visitor(frame: Frame, items: np.ndarray) -> None:
    train, labels = frame.setup.train, _labels(frame)
    st.subheader("Rate a few, get recommendations", anchor=False)
    if train.low == train.high:
        st.caption("Every rating in the data is the same, so there is no taste to learn.")
        return
    left, right = st.columns(2, gap="large")
    picked = left.multiselect(
        "Titles that you know", items.tolist(), items[:_FIRST_OFFERED].tolist(), max_selections=_MOST_RATED,
        format_func=labels.__getitem__, key=_key(frame, "known"), placeholder="Type a title",
    )  # fmt: skip
    levels = frame.once("levels", lambda: _levels(train.values, train.low, train.high))
    typical, columns = min(levels, key=lambda level: abs(level - train.values.mean())), left.columns(2)
    values = [
        columns[place % 2].select_slider(
            escape_markdown(labels[item]), levels, typical, format_func="{:g}".format,
            key=_key(frame, f"rating {item}"),
        )
        for place, item in enumerate(picked)
    ]  # fmt: skip
    with right:
        if not picked:
            st.caption("Choose a title that you know, and rate it.")
            return
        predictions = predictor_of(frame).newcomer(np.array(picked), np.array(values))
        best = train.best_other(
            np.append(picked, np.flatnonzero(train.item_counts == 0)), predictions, _LISTED
        )
        _show_items(frame, best, "Predicted for you", predictions[best].clip(train.low, train.high))


def _levels(values: np.ndarray, low: float, high: float) -> list[float]:
    """The ratings that a visitor can give: those in use, or 21 steps of a continuous scale."""
    used = np.unique(np.append(values, [low, high]))
    return (used if len(used) <= 21 else np.linspace(low, high, 21)).tolist()


def _show_user(frame: Frame) -> None:
    setup, train, test = frame.setup, frame.setup.train, frame.setup.test
    st.subheader("A user's top items", anchor=False)
    users = np.sort(np.argsort(-train.user_counts, kind="stable")[:_IN_MENU]).tolist()
    row = st.selectbox(
        "User", users, format_func=lambda user: str(train.users.ids[user]), key=_key(frame, "user"), width=220
    )
    cols = np.concatenate([part.cols[part.rows == row] for part in (train, test)])
    values = np.concatenate([part.values[part.rows == row] for part in (train, test)])
    predictions = setup.user_predictions(predictor_of(frame), row)
    favourites, best = (
        np.argsort(-values, kind="stable")[:_LISTED],
        train.best_other(cols, predictions, _LISTED),
    )
    left, right = st.columns(2, gap="large")
    with left:
        st.caption(f"The favourites among their {len(cols):,} ratings")
        _show_items(frame, cols[favourites], "Their rating", values[favourites])
    with right:
        st.caption("Recommended, among those that they have not rated")
        _show_items(frame, best, "Predicted", predictions[best].clip(train.low, train.high))


def _show_items(frame: Frame, items: np.ndarray, label: str, values: np.ndarray, counts: bool = True) -> None:
    if not len(items):
        st.caption("There is no other item.")
        return
    table = pd.DataFrame({"Title": frame.setup.titles[items], label: values})
    if counts:
        table["Ratings"] = frame.setup.train.item_counts[items]
    columns = {
        "Title": st.column_config.TextColumn(width=200),
        label: st.column_config.NumberColumn(format="%.2f"),
        "Ratings": st.column_config.NumberColumn(help="How many training ratings the item has."),
    }
    st.dataframe(table, hide_index=True, column_config=columns, height="content")
