"""Kernel learning: cluster points from a few pairs that belong together or apart."""

from solvers.tasks.kernel.estimator import KernelLearning
from solvers.tasks.kernel.problem import kernel_problem
from solvers.tasks.kernel.setup import TASK

__all__ = ["TASK", "KernelLearning", "kernel_problem"]
