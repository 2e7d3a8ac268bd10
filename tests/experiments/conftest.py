"""Methods that misbehave on demand."""

from dataclasses import replace

import pytest

from solvers.method import Iterate
from solvers.tasks import get_task


@pytest.fixture
def faulty_methods(monkeypatch):
    """Add the kernel methods ``raises`` and ``explodes``."""

    def raises(problem, start, context):
        for step in range(5):
            yield Iterate(start * (1 + step / 10))
        raise ZeroDivisionError("on purpose")

    def explodes(problem, start, context):
        while True:
            start = start * 30
            yield Iterate(start)

    methods = get_task("kernel").methods
    for iterate in (raises, explodes):
        name = iterate.__name__
        method = replace(methods["gd"], name=name, iterate=iterate, parameters=(), quantities=())
        monkeypatch.setitem(methods, name, method)
