"""Metric learning: a distance under which each point's neighbours are of its own class."""

from solvers.tasks.metric.estimator import MetricLearning
from solvers.tasks.metric.problem import metric_problem
from solvers.tasks.metric.setup import TASK

__all__ = ["TASK", "MetricLearning", "metric_problem"]
