"""How each task looks. A task's view is the module of its name here, which exports a `View` as ``VIEW``."""

from importlib import import_module
from importlib.util import find_spec

from explorer.views.view import View
from solvers.tasks import TASK_NAMES

__all__ = ["View", "get_view", "viewable_tasks"]


def viewable_tasks() -> list[str]:
    """The names of the tasks that the explorer offers: those with a view."""
    return [name for name in TASK_NAMES if find_spec(f"{__name__}.{name}") is not None]


def get_view(task: str) -> View:
    """Load the view of the task called `task`."""
    return import_module(f"{__name__}.{task}").VIEW
