"""The one place where a page turns an experiment into work."""

from explorer.classroom.room import current_room
from explorer.runs.watch import Watch
from solvers.data import Data
from solvers.experiments import Experiment
from solvers.tasks.task import Setup


def watch_for(experiment: Experiment, data: Data | None = None, setup: Setup | None = None) -> Watch:
    """A `Watch` of the experiment. In a classroom a run on a sample is shared; one on an upload never is."""
    room = current_room()
    if room is None or data is not None or not isinstance(experiment.data, str):
        return Watch(experiment, data, setup)
    return room.runs.follow(experiment, setup)
