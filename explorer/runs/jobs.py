"""All background work: jobs that one bounded, process-wide pool advances a slice at a time.

Workers never call Streamlit. The pool holds a job only while it has something to do, so a paused or
finished job costs no thread and is freed with its owner.
"""

import atexit
import itertools
import logging
import math
import os
import threading
from time import monotonic
from typing import Literal, Protocol

from solvers.compiled import serial_blas
from solvers.errors import InputError

State = Literal["queued", "running", "paused", "finished", "failed", "cancelled"]

SPEEDS = {"slow": (2.0, 0.08), "normal": (6.0, 0.55), "full": (math.inf, 0.0)}
"""Iterations a second at the start, and their growth with each iteration, so that long runs end soon."""

_SLICE, _LAST_STEP = 0.05, 3.0  # seconds
_SHARE_FLAT_OUT, _SHARE_PACED = 0.04, 0.25  # of the time, spent on numbers that are only for display
_numbers = itertools.count(1)
_log = logging.getLogger(__name__)


class Work(Protocol):
    """What a job advances. One worker at a time calls `step` and `observe`."""

    @property
    def iteration(self) -> int:
        """Steps done so far, which sets the pace."""

    def step(self) -> bool:
        """Do one short piece of work. Return whether more remains."""

    def stop(self) -> None:
        """Make the coming steps wind the work up. Any thread may call this."""

    def observe(self, share: float) -> None:
        """Refresh costly numbers for display, in at most this share of the time. At 1, do so now."""


class Job:
    """A piece of `Work` in the background. Any thread may give its commands, and repeat them.

    Attributes
    ----------
    work : Work
    number : int
        Unique in this process.
    error : InputError or None
        Why it failed, in words for the page.
    notice : str
        Why it was stopped, if its visitor did not ask for that.
    """

    def __init__(
        self, work: Work, speed: str = "full", paused: bool = False, pool: "Pool | None" = None
    ) -> None:
        self.work = work
        self.number = next(_numbers)
        self.speed = speed
        self.error: InputError | None = None
        self.notice = ""
        self._pool = POOL if pool is None else pool
        self._playing = not paused
        self._asked, self._granted = int(paused), 0  # single steps; a paused job still takes its first
        self._ending: State | None = None
        self._stopping = self._suspended = self._unobserved = False
        self._next_step = self._next_slice = self._viewer_due = monotonic()
        self._pool.review(self)

    @property
    def state(self) -> State:
        """Where the job stands."""
        if self._ending is not None:
            return self._ending
        if not (self._playing or self._stopping):
            return "paused"
        return "queued" if self.place else "running"

    @property
    def over(self) -> bool:
        """Whether it has finished, failed or been cancelled."""
        return self._ending is not None

    @property
    def busy(self) -> bool:
        """Whether the work may still change without a further command."""
        return self._pool.holds(self)

    @property
    def place(self) -> int:
        """Its place in the queue, from 1; 0 if it is not waiting."""
        return self._pool.place(self)

    def play(self) -> None:
        """Go on."""
        self._playing = True
        self._wake()

    def pause(self) -> None:
        """Hold after the current step."""
        self._playing = False
        self._wake()

    def step(self) -> None:
        """Pause, and do one more step."""
        self._asked += 1
        self.pause()

    def stop(self) -> None:
        """End early, with a result."""
        self.work.stop()
        self._stopping = True
        self._wake()

    def cancel(self) -> None:
        """End after the current step, with no result."""
        self._ending = self._ending or "cancelled"
        self._wake()

    def suspend(self, suspended: bool) -> None:
        """Hold the job while its visitor is away, or let it go on as it was."""
        self._suspended = suspended
        self._wake()

    def set_speed(self, speed: str) -> None:
        """Change to another of `SPEEDS`."""
        self.speed = speed
        self._wake()

    def wait_for_viewer(self, seconds: float) -> None:
        """Hold a paced job after its first iteration, for this long at most. At 0, the viewer is there."""
        self._viewer_due = monotonic() + seconds
        self._wake()

    def frame_seconds(self, cost: float) -> float:
        """The least time between frames that the pool asks of a board whose frames take `cost` seconds."""
        return 0.0

    def _wake(self) -> None:
        self._next_step = self._next_slice = monotonic()
        self._pool.review(self)

    def _wants_worker(self) -> bool:
        if self.over or self._suspended:
            return False
        return self._playing or self._stopping or self._unobserved or self._asked > self._granted

    def _take_turn(self) -> bool:
        """Whether a step is due now; if so, book it."""
        if self.over or self._suspended:
            return False
        if self._asked > self._granted:
            self._granted += 1
        elif not self._stopping:
            now = monotonic()
            if not self._playing or now < self._next_step:
                return False
            if now < self._viewer_due and self.speed != "full" and self.work.iteration > 0:
                return False
            first, growth = SPEEDS[self.speed]
            self._next_step = max(self._next_step, now - 4 * _SLICE) + 1 / (
                first + growth * self.work.iteration
            )
        return True

    def _advance(self) -> None:
        began, flat_out, more = monotonic(), False, True
        try:
            with serial_blas:  # once a slice, and not once a step
                while more and not flat_out and self._take_turn():
                    more = self.work.step()
                    flat_out = monotonic() - began > _SLICE
            if self.over:
                return
            moving = self._unobserved = more and self._playing
            self.work.observe((_SHARE_FLAT_OUT if flat_out else _SHARE_PACED) if moving else 1)
            if not more:
                self._ending = self._ending or "finished"
        except Exception as error:
            self.error = explained(error)
            self._ending = self._ending or "failed"
        waits = self._playing and not flat_out and not self._stopping
        self._next_slice = max(self._next_step, began + _SLICE) if waits else monotonic()


def explained(error: Exception) -> InputError:
    """What the page says about an exception, without the traceback that would keep its arrays alive."""
    if isinstance(error, InputError):
        return InputError(str(error), error.parameter)
    if isinstance(error, MemoryError):
        return InputError("This run ran out of memory. Try a lower rank or less data.")
    _log.error("A background job failed", exc_info=error)
    return InputError(
        f"This run failed unexpectedly ({type(error).__name__}). Try other settings; "
        "the terminal that started Lowrank Lab has the details."
    )


class Pool:
    """`workers` threads that give slices in turn to the first `seats` jobs. Later jobs queue."""

    def __init__(self, workers: int, seats: int) -> None:
        self.workers, self.seats = workers, seats
        self._changed = threading.Condition()
        self._jobs: list[Job] = []
        self._in_hand: set[Job] = set()
        self._threads = 0
        self._door, self._slices, self._closed = threading.Condition(), 0, False
        atexit.register(self._close)

    def __len__(self) -> int:
        return len(self._jobs)

    def holds(self, job: Job) -> bool:
        """Whether `job` is seated or queued."""
        with self._changed:
            return job in self._jobs

    def place(self, job: Job) -> int:
        """The job's place in the queue, or 0."""
        with self._changed:
            return max(0, self._jobs.index(job) + 1 - self.seats) if job in self._jobs else 0

    def review(self, job: Job) -> None:
        """Take `job` in or let it go, according to whether it has something to do."""
        with self._changed:
            wanted = job in self._in_hand or job._wants_worker()
            if wanted and job not in self._jobs:
                self._jobs.append(job)
            elif not wanted and job in self._jobs:
                self._jobs.remove(job)
            if self._threads < min(self.workers, len(self._jobs)):
                self._threads += 1
                threading.Thread(target=self._serve, name="lowrank-worker", daemon=True).start()
            self._changed.notify_all()

    def _close(self) -> None:
        """Let the steps under way end. A thread that is inside BLAS while the process exits can abort it."""
        with self._door:
            self._closed = True
            self._door.wait_for(lambda: not self._slices, _LAST_STEP)

    def _serve(self) -> None:
        while True:
            self._unless_closed(self._claim())

    def _unless_closed(self, job: Job) -> None:
        with self._door:
            if self._closed:
                return  # the job stays claimed, so no other thread takes it
            self._slices += 1
        self._give_slice(job)
        with self._door:
            self._slices -= 1
            self._door.notify()

    def _give_slice(self, job: Job) -> None:
        job._advance()
        with self._changed:
            self._in_hand.remove(job)
            self.review(job)

    def _claim(self) -> Job:
        with self._changed:
            while (wait := self._soonest() - monotonic()) > 0:
                self._changed.wait(None if math.isinf(wait) else wait)
            job = min(self._seated(), key=lambda each: each._next_slice)
            self._in_hand.add(job)
            return job

    def _seated(self) -> list[Job]:
        return [job for job in self._jobs[: self.seats] if job not in self._in_hand]

    def _soonest(self) -> float:
        return min((job._next_slice for job in self._seated()), default=math.inf)


# Two workers at least, so that one long step (building a large problem) does not hold up everyone else.
_WORKERS = max(2, min(4, os.cpu_count() or 1))
POOL = Pool(_WORKERS, seats=4 * _WORKERS)
