"""Readers for users' files, and the bundled samples."""

from solvers.data.containers import Data, Pairs, Ratings, Table
from solvers.data.samples import SAMPLES, Sample, load_sample

__all__ = ["SAMPLES", "Data", "Pairs", "Ratings", "Sample", "Table", "load_sample"]
