"""Readers for users' files, and the bundled samples."""

from solvers.data.containers import Data, Pairs, Ratings, Table
from solvers.data.inspection import EXAMPLES, Preview, describe, preview
from solvers.data.pairs import read_pairs
from solvers.data.ratings import read_ratings
from solvers.data.samples import SAMPLES, Sample, load_sample
from solvers.data.source import MAX_BYTES
from solvers.data.table import read_table

__all__ = [
    "EXAMPLES",
    "MAX_BYTES",
    "SAMPLES",
    "Data",
    "Pairs",
    "Preview",
    "Ratings",
    "Sample",
    "Table",
    "describe",
    "load_sample",
    "preview",
    "read_pairs",
    "read_ratings",
    "read_table",
]
