"""One run as data (`Experiment`), and many runs with statistics (races and studies)."""

from solvers.experiments.experiment import DataFile, Experiment, Outcome
from solvers.experiments.exports import result_files, to_csv, to_npz
from solvers.experiments.files import from_toml, read_data, to_toml
from solvers.experiments.links import from_link, to_link
from solvers.experiments.scripts import to_script

__all__ = [
    "DataFile",
    "Experiment",
    "Outcome",
    "from_link",
    "from_toml",
    "read_data",
    "result_files",
    "to_csv",
    "to_link",
    "to_npz",
    "to_script",
    "to_toml",
]
