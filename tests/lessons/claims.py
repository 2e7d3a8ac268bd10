"""Helpers for asserting a lesson's claims on its own experiment.

A claim in words must hold with a margin, so that tuning a solver does not make it false unnoticed.
"""

import numpy as np


def stops(module, section):
    return module.LESSON.sections[section].knob.stops


def predicted(module, section):
    """The choice that the lesson marks as right, and the stop that its question runs."""
    prediction = module.LESSON.sections[section].prediction
    return prediction.choices[prediction.right], prediction.stop


def rank_of(factor):
    squares = np.linalg.svd(factor, compute_uv=False) ** 2
    return np.count_nonzero(squares > 1e-3 * squares[0])


def last(run, name):
    return run.column(name)[-1]
