"""The lessons, in the order of the course. A new one is one file and one entry here."""

from explorer.lessons import (
    baselines,
    certificate,
    kolmogorov,
    lanczos,
    losses,
    low_rank,
    momentum,
    penalty,
    rows_or_splits,
    two_factors,
)
from explorer.lessons.lesson import Lesson

_COURSE = (
    low_rank, two_factors, penalty, momentum, rows_or_splits, losses, certificate, baselines, lanczos, kolmogorov,
)  # fmt: skip
LESSONS: dict[str, Lesson] = {module.LESSON.name: module.LESSON for module in _COURSE}
