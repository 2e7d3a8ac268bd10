"""How the parts of a lesson are drawn. Each reruns by itself, so that a knob redraws only its own figure."""

import re
from collections.abc import Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from explorer.lessons.lesson import Knob, Lesson, Prediction, Scene, Section
from explorer.lessons.presentation import presenting
from explorer.live.board import show_figures
from explorer.sharing.links import share_url

_WAITING = "Running the solver. The first run of a method on this computer also waits for it to compile."
_FIGURE_HEIGHT = 320


@st.fragment
def show_section(section: Section, key: str, slide: bool = False) -> None:
    """Draw the paragraphs beside the figure. On a `slide`, a prediction takes their place."""
    with st.container(key=f"section-{key}"):
        left, right = st.columns((3, 7) if slide else (2, 3), gap="medium" if slide else "large")
        with left:
            st.subheader(section.title, anchor=False)
        with right, st.container(key=f"figure-{key}"):
            links = st.container(key=f"invitation-{key}", horizontal=True, vertical_alignment="center")
            links.markdown(section.invitation, width="stretch")
            _show_link(_show_figure(section, key), links)
            if section.prediction is not None and not slide:
                _show_prediction(section.prediction, key, across=True)
        with left:
            if not slide or section.prediction is None:
                _show_prose(section.paragraphs(), key)
            else:
                _show_prediction(section.prediction, key, across=False)
                with st.popover("Notes", icon=":material/notes:", type="tertiary"):
                    _show_prose(section.paragraphs(), key)


@st.fragment
def show_exercises(lesson: Lesson) -> None:
    """Draw the exercises. An answer is worked out when it is revealed."""
    with st.container(key="exercises"):
        st.subheader("Exercises", anchor=False)
        columns = st.columns(len(lesson.exercises), gap="large")
        for number, (column, exercise) in enumerate(zip(columns, lesson.exercises, strict=True), start=1):
            with column:
                key = f"{lesson.name}-exercise-{number}"
                _show_prose([f"**{number}.** {exercise.question}"], key)
                answer = st.expander("Show the answer", key=key, on_change="rerun")
                if answer.open:
                    with answer, st.spinner(_WAITING):
                        _show_prose([exercise.answer()], f"{key}-answer")


def _show_prose(paragraphs: Sequence[str], key: str) -> None:
    st.container(key=f"prose-{key}").markdown("\n\n".join(map(_unbroken, paragraphs)))


def _show_figure(section: Section, key: str) -> Scene:
    stop = _knob_widget(section.knob, f"knob-{key}")
    figure, caption = st.container(), st.container(key=f"caption-{key}")
    with st.spinner(_WAITING):
        scene = section.scene(stop)
    with figure:
        show_figures(f"board-{key}", scene.panels, _FIGURE_HEIGHT)
    caption.markdown(_unbroken(scene.caption))
    return scene


def _show_link(scene: Scene, place: DeltaGenerator) -> None:
    if scene.experiment is not None:
        address = share_url(scene.experiment, presentation=presenting())
        place.link_button("Open in the explorer", address, icon=":material/open_in_new:", type="tertiary")


def _knob_widget(knob: Knob, key: str) -> Any:
    st.session_state.setdefault(key, knob.start)
    if isinstance(knob.start, str | bool):
        return st.segmented_control(knob.label, knob.stops, format_func=knob.name_of, required=True, key=key)
    return st.select_slider(knob.label, knob.stops, format_func=knob.name_of, key=key)


def _show_prediction(prediction: Prediction, key: str, across: bool) -> None:
    def run() -> None:
        st.session_state[f"knob-{key}"] = prediction.stop
        st.session_state[f"guessed-{key}"] = st.session_state[f"guess-{key}"]

    with st.container(key=f"prediction-{key}"):
        st.markdown(f"**Predict, then run.** {_unbroken(prediction.question)}")
        with st.container(horizontal=across, vertical_alignment="center"):
            guess = st.radio(
                "Your prediction", prediction.choices, index=None, key=f"guess-{key}", horizontal=across,
                label_visibility="collapsed", width="stretch",
            )  # fmt: skip
            st.button(
                "Run", key=f"run-{key}", type="primary", icon=":material/play_arrow:", on_click=run,
                disabled=guess is None,
            )  # fmt: skip
        if guess is not None and guess == st.session_state.get(f"guessed-{key}"):
            right = prediction.choices[prediction.right]
            verdict = (
                ":green[**Yes.**]" if guess == right else f":orange[**The run says: {_lowered(right)}.**]"
            )
            st.markdown(f"{verdict} {_unbroken(prediction.explanation())}")


def _unbroken(text: str) -> str:
    """Keep a formula that stands in a sentence on one line."""
    return text if text.startswith("$$") else re.sub(" ([=+−×/±]) ", "\u00a0\\1\u00a0", text)


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
