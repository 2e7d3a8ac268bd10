"""One browser tab's jobs, and their release when the tab goes away."""

import threading
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from explorer.classroom.room import close_session, current_room
from explorer.runs.jobs import Job, Work

GRACE_SECONDS = 60.0


class Visitor:
    """The owner of one session's background work.

    Attributes
    ----------
    jobs : dict
        At most one job for each slot, such as a page's name.
    kept : dict
        Anything large that the pages keep between reruns. It is dropped with the jobs.
    speed : str
        The pace chosen for runs that are watched.
    """

    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        self.kept: dict[str, Any] = {}
        self.speed = "normal"
        self._farewell: threading.Timer | None = None
        context = get_script_run_ctx(suppress_warning=True)
        self._session = context.session_id if context else ""

    def start(self, slot: str, work: Work, *, paced: bool = True, paused: bool = False) -> Job:
        """Run `work` in the background, in place of the slot's earlier job."""
        self.cancel(slot)
        room, speed = current_room(), self.speed if paced else "full"
        job = self.jobs[slot] = (
            room.start(id(self), work, speed, paused) if room else Job(work, speed, paused)
        )
        return job

    def cancel(self, slot: str) -> None:
        """Cancel and forget the slot's job, if it has one."""
        if (job := self.jobs.pop(slot, None)) is not None:
            job.cancel()

    def arrive(self) -> None:
        """Resume after a dropped connection."""
        if self._farewell is not None:
            self._farewell.cancel()
            self._farewell = None
        for job in list(self.jobs.values()):
            job.suspend(False)

    def leave(self) -> None:
        """Hold every job at once, and free them unless the visitor is back within the grace period."""
        for job in list(self.jobs.values()):
            job.suspend(True)
        self._count_down()

    def _count_down(self) -> None:
        if self._farewell is not None:
            self._farewell.cancel()
        self._farewell = threading.Timer(GRACE_SECONDS, self._release)
        self._farewell.daemon = True
        self._farewell.start()

    def _release(self) -> None:
        if runtime.exists() and runtime.get_instance().is_active_session(self._session):
            return self._count_down()  # an idle page reconnects without a rerun, so nothing called `arrive`
        for slot in list(self.jobs):
            self.cancel(slot)
        self.kept.clear()
        if current_room() is not None:
            close_session(self._session)


def visitor() -> Visitor:
    """This session's visitor."""
    if "visitor" not in st.session_state:
        st.session_state["visitor"] = Visitor()
    known: Visitor = st.session_state["visitor"]
    return _connected(known, id(known))


@st.cache_resource(scope="session", on_release=Visitor.leave, show_spinner=False)
def _connected(_known: Visitor, identity: int) -> Visitor:
    """Runs once a connection: Streamlit releases the cached value on any disconnect, even a brief one."""
    _known.arrive()
    return _known
