"""Colored maximum variance unfolding: spread the data out, by class if it has any, keeping neighbours' distances."""

from solvers.tasks.mvu.estimator import ColoredMVU
from solvers.tasks.mvu.problem import mvu_problem
from solvers.tasks.mvu.setup import TASK

__all__ = ["TASK", "ColoredMVU", "mvu_problem"]
