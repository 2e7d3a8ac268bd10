"""The choice of data: a bundled sample, or the user's own file."""

from collections.abc import Callable

import streamlit as st

from explorer.sharing.upload import offer_upload
from explorer.workspace import workspace
from solvers.data import SAMPLES, Data, load_sample
from solvers.errors import InputError
from solvers.experiments.experiment import DataFile, Experiment
from solvers.tasks import get_task

_LONGEST_NAME = 32


def pick_data(experiment: Experiment, key: str, load: Callable[[Experiment], None]) -> Experiment:
    """Draw the picker, and return the experiment on the chosen data. An upload goes to `load` instead."""
    sources = workspace().sources(get_task(experiment.task))
    if experiment.data not in sources:
        sources.insert(0, experiment.data)
    titles = [data_title(source) for source in sources]
    if len(set(titles)) < len(titles):  # a race can hold another file of the upload's name
        titles[0] += " (earlier)"
    with st.container(key="data_picker"):
        title = st.selectbox("Data", titles, sources.index(experiment.data), key=f"{key} {len(sources)}")
        if (chosen := sources[titles.index(title)]) != experiment.data:
            experiment = _moved(experiment, chosen)
        offer_upload(experiment, load)
    return experiment


def _moved(experiment: Experiment, source: str | DataFile) -> Experiment:
    """Pairs name rows of their own data, so they are put aside until that data is chosen again."""
    aside = st.session_state.setdefault("pairs put aside", {})
    aside[experiment.task, experiment.data] = experiment.must_link, experiment.cannot_link
    must, cannot = aside.pop((experiment.task, source), ((), ()))
    return experiment.changed(data=source, must_link=must, cannot_link=cannot)


def data_title(source: str | DataFile) -> str:
    """The name that people see, as plain text."""
    if not isinstance(source, DataFile):
        return SAMPLES[source].title
    name = source.base_name
    return f"Your file: {name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + '…'}"


def loaded_data(experiment: Experiment) -> Data:
    """The experiment's sample, or its file as read."""
    if not isinstance(experiment.data, DataFile):
        return load_sample(experiment.data)
    if (data := workspace().data_for(experiment)) is None:
        raise InputError(f"This experiment needs the file {experiment.data.name!r}.", "data")
    return data
