"""What the Explore page asks of a task's view."""

from abc import ABC, abstractmethod
from typing import Any

from explorer.charts.figures import Panel
from explorer.live.player import Click
from explorer.runs.frame import Frame
from solvers.experiments.experiment import Experiment


class View(ABC):
    """A task's pictures and results. One instance serves every visitor, so it keeps no state.

    `picture`, `panels` and `figures` call no Streamlit command, so that races, lessons and reports can use
    them too. They must also work with empty ``frame.choices``, and before the first reading.
    """

    results_follow_clicks = False
    """Whether a click changes the results below the board too, so that they must be drawn again."""

    def controls(self, frame: Frame) -> dict[str, Any]:
        """Draw one row of widgets that change the display, not the run. Return ``frame.choices``."""
        return {}

    @abstractmethod
    def picture(self, frame: Frame) -> Panel:
        """The solution at this moment. It is drawn several times a second."""

    @abstractmethod
    def panels(self, frame: Frame) -> list[Panel]:
        """The live plots. The first four stand beside the picture, and the others below."""

    def clicked(self, frame: Frame, click: Click) -> Experiment | None:
        """Take a click on a clickable panel: note it in ``frame.picks``, or return an experiment to run."""
        return None

    def figures(self, frame: Frame) -> list[Panel]:
        """The figures of a finished run. The page draws them under the scores."""
        return []

    @abstractmethod
    def results(self, frame: Frame) -> None:
        """Draw the rest of a finished run's results. A widget here reruns only the results."""
