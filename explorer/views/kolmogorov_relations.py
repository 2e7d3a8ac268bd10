"""The results of a Kolmogorov model: influence scores, the implication matrix, and one item's rules."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from explorer.charts import kolmogorov as charts
from explorer.charts.figures import Panel
from explorer.live.board import show_figures
from explorer.runs.frame import Frame
from explorer.text import escape_markdown
from solvers.kolmogorov.relations import implication_matrix, supports
from solvers.tasks.kolmogorov.rules import FEW_RATINGS

_IN_MATRIX, _IN_GRAPH, _IN_MENU = 18, 7, 10_000
_COLUMNS = {
    "title": st.column_config.TextColumn("Title", width="large"),
    "influence": st.column_config.ProgressColumn(
        "Influence", format="%.3f", min_value=0, max_value=1, help="The share of items that imply this one."
    ),
    "support": st.column_config.NumberColumn("Support", help="Fans of the chosen item who rated this one."),
    "confidence": st.column_config.NumberColumn(
        "Confidence", format="%.2f", help="The share of those fans who like this one."
    ),
    "base_rate": st.column_config.NumberColumn(
        "Base rate", format="%.2f", help="The share of all its raters who like this one."
    ),
    "events": st.column_config.NumberColumn("Events", help="In how many events it is liked."),
    "ratings": st.column_config.NumberColumn("Ratings", help="Its training ratings."),
    "few_ratings": st.column_config.CheckboxColumn("Few ratings", help=f"Fewer than {FEW_RATINGS}."),
}


def pick_item(frame: Frame, label: str, name: str, items: np.ndarray, **style: Any) -> int:
    """A searchable menu of the first of these `items`, by title. Return the chosen position."""
    titles, data = frame.setup.titles, frame.experiment.data
    key = f"{name} {getattr(data, 'sha256', data)}"
    options = items[:_IN_MENU].tolist()
    return st.selectbox(label, options, format_func=lambda item: titles[item], key=key, **style)


def _influence(frame: Frame) -> pd.DataFrame:
    setup = frame.setup
    return frame.once("influence", lambda: setup.titled(setup.book.influence(frame.state)), frame.iteration)


def relation_figures(frame: Frame) -> list[Panel]:
    """The influence chart and the implication matrix."""
    table = _influence(frame)
    shown = table.loc[frame.setup.book.items[:_IN_MATRIX]].sort_values("influence", kind="stable")
    matrix = implication_matrix(supports(frame.state)[shown.index])
    return [
        Panel(
            "influence",
            "Influence scores",
            charts.influence_scores(table, FEW_RATINGS),
            "An item's influence is the share of items that imply it. A high score means that nearly "
            "everyone is predicted to like it, which a few kind ratings are enough to bring about.",
        ),
        Panel(
            "implications",
            f"Implications among the {len(shown)} most rated items",
            charts.implications(matrix, shown["title"].tolist()),
            "A filled cell says that whoever likes the row's item likes the column's: each event of the "
            "first is an event of the second.",
        ),
    ]


def show_relations(frame: Frame) -> None:
    """Draw the influence table, and the rules of a chosen item."""
    table = _influence(frame)
    st.subheader("Influence", anchor=False)
    with st.container(horizontal=True, vertical_alignment="center"):
        search = st.text_input(
            "Search by title", placeholder="Search by title", label_visibility="collapsed", width=320
        )
        hide = st.toggle(f"Hide items with fewer than {FEW_RATINGS} ratings")
    if hide:
        table = table[~table["few_ratings"]]
    found = table[table["title"].astype(str).str.contains(search.strip(), case=False, regex=False)]
    _show_table(found, "influence_table")
    st.caption(f"{len(found):,} of {len(frame.setup.book.items):,} items. Click a heading to sort.")

    st.subheader("What liking an item implies", anchor=False)
    items = frame.setup.book.items
    items = items[np.isin(items, table.index)]
    if len(items):
        _show_rules(frame, pick_item(frame, "Whoever likes", "kolmogorov_premise", items, width=420), hide)
    else:
        st.caption(f"No item has {FEW_RATINGS} training ratings. Switch the filter off to see the rules.")


def _show_rules(frame: Frame, item: int, hide: bool) -> None:
    setup, book = frame.setup, frame.setup.book
    rules = setup.titled(book.rules(frame.state, item))
    if hide:
        rules = rules[~rules["few_ratings"]]
    title, events = setup.titles[item], int(frame.state.psi[item].sum())
    if rules.empty:
        st.markdown(f"Liking {escape_markdown(title)} implies no other item: none holds all of its events.")
        return
    st.markdown(f"Liking **{escape_markdown(title)}** implies {_verdict(rules, events)}")
    shown = rules.nlargest(_IN_GRAPH, "ratings")
    graph = Panel(
        "relations",
        "The most rated of them" if len(rules) > len(shown) else "Its conclusions",
        charts.relation_graph(title, events, shown),
        "An arrow reads “whoever likes this likes that”. It has two heads where both have the same events.",
    )
    show_figures("relation_graph", [graph], row_height=340)
    _show_table(rules, "rules_table")
    source = "held-out ratings" if book.held_out else "the training ratings, since none are held out"
    st.caption(
        f"Rules are checked on {source}. A like is a rating of {book.liked_from:g} or more. A rule tells "
        "you something only where its confidence is above its base rate, on enough support."
    )


def _verdict(rules: pd.DataFrame, events: int) -> str:
    """How many rules there are, and how they fare together."""
    sentence = f"liking {len(rules):,} other item{'s' * (len(rules) > 1)}."
    if events == 0:
        sentence += " That is an empty claim: the model says that nobody likes it."
    if support := rules["support"].sum():
        confidence, base = (
            (rules[name] * rules["support"]).sum() / support for name in ("confidence", "base_rate")
        )
        sentence += (
            f" Of its fans' {support:,} ratings of them, {confidence:.0%} are likes;"
            f" the base rate is {base:.0%}."
        )
    return sentence


def _show_table(table: pd.DataFrame, key: str) -> None:
    columns = [name for name in _COLUMNS if name in table]
    height = min(318, 38 + 35 * max(1, len(table)))
    st.dataframe(
        table[columns], hide_index=True, column_config=_COLUMNS, height=height, key=key, placeholder="–"
    )
