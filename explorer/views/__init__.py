"""How each task looks. A task's view is the module of its name here, which exports a `View` as ``VIEW``."""

from importlib import import_module

from explorer.views.view import View

__all__ = ["View", "get_view"]


def get_view(task: str) -> View:
    """Load the view of the task called `task`."""
    return import_module(f"{__name__}.{task}").VIEW
