"""The view of a Kolmogorov model: θ and ψ as they are learned, and one item's ψ step in detail."""

from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from explorer.charts import kolmogorov as charts
from explorer.charts import theme
from explorer.charts.figures import Panel, axis, figure
from explorer.charts.progress import quantity_panel, score_panel
from explorer.runs.frame import Frame
from explorer.views.kolmogorov_relations import pick_item, relation_figures, show_relations
from explorer.views.view import View
from solvers.kolmogorov.probe import probe
from solvers.method import Quantity
from solvers.tasks.ratings import BIASES

_ITEMS_SHOWN, _USERS_SHOWN = 16, 30
_DECOMPOSITIONS = (
    ("decompositions", "Made", theme.BLUE),
    ("skipped", "Skipped", theme.GREEN),
    ("lanczos_runs", "Lanczos", theme.ORANGE),
)
_STEP_TIMES = (("psi_seconds", "ψ step", theme.BLUE), ("theta_seconds", "θ step", theme.ORANGE))


class KolmogorovView(View):
    """Heat maps, errors, the work of the dual solver, and the relations."""

    def controls(self, frame: Frame) -> dict[str, Any]:
        st.caption("Item to inspect", width="content")
        items = frame.setup.book.items
        return {
            "item": pick_item(
                frame, "Item to inspect", "kolmogorov_item", items, label_visibility="collapsed", width=260
            )
        }

    def picture(self, frame: Frame) -> Panel:
        setup, model, chosen = frame.setup, frame.state, _chosen(frame)
        items = setup.book.items[:_ITEMS_SHOWN]
        if chosen not in items:
            items = np.append(chosen, items[:-1])
        counts = setup.train.user_counts
        users = frame.once("busiest", lambda: np.argsort(-counts, kind="stable")[:_USERS_SHOWN])
        users = users[counts[users] > 0]
        return Panel(
            "factors",
            "Items ψ and users θ",
            charts.factors(
                model.psi[items], setup.titles[items], model.theta[users], setup.train.users.ids[users]
            ),
            "Above, the events in which each item is liked. Below, each user's probabilities of the events. "
            "A user's chance of liking an item is the sum of their probabilities over its events.",
        )

    def panels(self, frame: Frame) -> list[Panel]:
        errors = _error_panel(frame)
        times = _bars(frame, _STEP_TIMES, "Seconds")
        more = [
            Panel("sweep_time", "Time per sweep", times, "An iteration is one sweep: every ψ, then every θ."),
            quantity_panel(
                frame, Quantity("objective", "Training objective"), "Squared errors plus both penalties."
            ),
        ]
        changed = quantity_panel(frame, frame.method.quantities[0], "The run settles as this nears zero.")
        if not any(each.name == "decompositions" for each in frame.method.quantities):
            return [errors, changed, *_item_panels(frame), *more]
        work = Panel(
            "decompositions",
            "Eigendecompositions",
            _bars(frame, _DECOMPOSITIONS, "For each item"),
            "Each point that the dual descent tries needs the eigenvalues of C(u). They are computed, known "
            "already (skipped), or approximated by Lanczos steps.",
        )
        return [errors, work, *_item_panels(frame), *more, changed]

    def figures(self, frame: Frame) -> list[Panel]:
        return [] if frame.state.relaxed else relation_figures(frame)

    def results(self, frame: Frame) -> None:
        if frame.state.relaxed:
            st.info(
                "This method lets ψ take fractions, so no item implies another. Choose another to see rules."
            )
        else:
            show_relations(frame)


def _chosen(frame: Frame) -> int:
    """The position of the item to inspect: the visitor's choice, or the most rated."""
    counts, item = frame.setup.train.item_counts, frame.choices.get("item")
    return (
        item if item is not None and item < len(counts) and counts[item] else int(frame.setup.book.items[0])
    )


def _error_panel(frame: Frame) -> Panel:
    """Test and training RMSE beside the bias baseline, on an axis that leaves out the random start."""
    scores = [Quantity("test_rmse", "Test")] * bool(frame.setup.test) + [Quantity("train_rmse", "Training")]
    panel = score_panel(
        replace(frame, baselines={"Biases": frame.baselines.get(BIASES, {})}),
        scores,
        "Rating error",
        "In the ratings' own scale; lower is better. The grey line is what the mean rating reaches with an "
        "offset for each user and each item.",
    )
    traces = panel.figure["data"]
    highest = max((height for trace in traces for height in trace["y"][trace["x"] > 0]), default=0)
    clipped = {"clipmax": 1.04 * highest} if highest and frame.iteration else {}
    panel.figure["layout"]["yaxis"] = axis("RMSE", autorangeoptions=clipped)
    return replace(panel, figure=charts.keyed(panel.figure))


def _bars(frame: Frame, parts: tuple[tuple[str, str, str], ...], label: str) -> dict[str, Any]:
    trace = frame.trace
    present = [(title, trace[name], colour) for name, title, colour in parts if name in trace]
    return charts.stacked(trace["iteration"], present, label)


def _item_panels(frame: Frame) -> list[Panel]:
    """The Lanczos errors and the dual descent of the chosen item."""
    item, experiment = _chosen(frame), frame.experiment
    if (
        frame.iteration == 0
    ):  # θ is still noise, and waiting for the compiler here would hold up the first frame
        bounds, descent = (
            figure([], axis("Lanczos step m"), axis("Eigenvalue error")),
            figure([], axis("Gradient step"), axis("Item's objective")),
        )
    else:
        seen = frame.once(
            "probe",
            lambda: probe(frame.setup.problem, frame.state, item, experiment.solver, experiment.options),
            (frame.iteration, item),
        )
        bounds, descent = (
            charts.lanczos_bounds(seen.lanczos),
            charts.dual_descent(seen, theme.method_colour(seen.solver)),
        )
    title = charts.shortened(frame.setup.titles[item], 20)
    return [
        Panel(
            "lanczos",
            "Lanczos error bounds",
            bounds,
            f"For {title}. Solid lines are true errors: of the worst approximate eigenvalue, and of the top "
            "one. Dotted lines are the bounds of Lemma 2. The Lanczos solver stops at the first step where "
            "the upper dotted line, β, is below the threshold δ.",
        ),
        Panel(
            "dual",
            f"ψ step of {title}",
            descent,
            "The dual objective climbs towards the best binary ψ from below; a larger γ closes more of the "
            "gap. With Lanczos it is an estimate, and can overshoot. "
            "The best rounding is shown before its polish. Under a method that has no dual, this is "
            "what the enhanced descent would do with the same θ.",
        ),
    ]


VIEW = KolmogorovView()
