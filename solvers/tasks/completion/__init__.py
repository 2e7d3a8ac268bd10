"""Matrix completion: predict the ratings that are missing from those that are known."""

from solvers.tasks.completion.estimator import MatrixCompletion
from solvers.tasks.completion.problem import completion_problem
from solvers.tasks.completion.setup import TASK

__all__ = ["TASK", "MatrixCompletion", "completion_problem"]
