"""The choice of data: a bundled sample, or the user's own file."""

import streamlit as st

from explorer.workspace import workspace
from solvers.data import SAMPLES, Data, Table, load_sample
from solvers.errors import InputError
from solvers.experiments.experiment import DataFile, Experiment
from solvers.tasks import get_task


def pick_data(experiment: Experiment, key: str) -> Experiment:
    """Draw the picker, and return the experiment on the chosen data."""
    task, upload = get_task(experiment.task), workspace().upload
    sources: list[str | DataFile] = list(task.samples)
    if upload is not None and isinstance(upload[1], Table) == (task.data_kind == "table"):
        sources.insert(0, upload[0])
    if experiment.data not in sources:
        sources.insert(0, experiment.data)
    titles = [data_title(source) for source in sources]
    title = st.selectbox(
        "Data",
        titles,
        sources.index(experiment.data),
        key=f"{key} {len(sources)}",
        help="A bundled sample, or a file of your own.",
    )
    chosen = sources[titles.index(title)]
    if chosen == experiment.data:
        return experiment
    return experiment.changed(data=chosen, must_link=(), cannot_link=())  # pairs name rows of the old data


def data_title(source: str | DataFile) -> str:
    """The name that people see, as plain text."""
    return f"Your file: {source.name}" if isinstance(source, DataFile) else SAMPLES[source].title


def loaded_data(experiment: Experiment) -> Data:
    """The experiment's sample, or its file as read."""
    if not isinstance(experiment.data, DataFile):
        return load_sample(experiment.data)
    if (data := workspace().data_for(experiment)) is None:
        raise InputError(f"This experiment needs the file {experiment.data.name!r}.", "data")
    return data
