"""One reading of ``random_state`` for the whole library."""

from numbers import Integral
from typing import Any

import numpy as np

from solvers.errors import InputError

LARGEST_SEED = 2**32 - 1


def seed_from(random_state: Any) -> int:
    """A whole-number seed from an int, None, or one of NumPy's generators, which it advances."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(LARGEST_SEED))
    if isinstance(random_state, Integral) and 0 <= int(random_state) <= LARGEST_SEED:
        return int(random_state)
    raise InputError(
        f"random_state must be None, a NumPy generator or a whole number from 0 to {LARGEST_SEED}, "
        f"not {random_state!r:.60}.",
        "seed",
    )


def generator(random_state: Any) -> np.random.Generator:
    """A fresh generator for `random_state`."""
    return np.random.default_rng(seed_from(random_state))
