"""A pool that a room can share: seats that rotate, one worker a visitor, and a limit on each job's work."""

import math
import threading
from collections.abc import Hashable
from time import monotonic

from explorer.runs.jobs import Job, Pool, Work
from solvers.compiled import use_threads, work_clock
from solvers.errors import InputError

_LONG_SLICE = 1.0  # seconds, after which a slice no longer counts against the number of workers
_RECHECK = 0.25
_QUEUED_FRAME_SECONDS, _LONGEST_FRAME_SECONDS = 2.0, 4.0
_FRAME_OVERHEAD = 0.006  # seconds that Streamlit spends on a frame, beside building it
_DRAWING_SHARE = 0.4  # of one core, for all the boards in the room together


class RoomJob(Job):
    """A visitor's job in a `RoomPool`. It stops, with a result, once it has used its allowance.

    Parameters
    ----------
    owner : hashable
        The visitor.
    seat : hashable
        Jobs with the same seat take one place in the queue.
    refusal : InputError, optional
        Makes the job fail at once, without touching its work.
    """

    def __init__(
        self,
        work: Work,
        speed: str,
        paused: bool,
        pool: "RoomPool",
        owner: Hashable,
        seat: Hashable,
        refusal: InputError | None = None,
    ) -> None:
        self.owner, self.seat, self._room = owner, seat, pool
        self._spent, self._refused = 0.0, refusal is not None
        super().__init__(work, speed, paused, pool)
        if refusal is not None:
            self.error, self._ending = refusal, "failed"

    @property
    def needs_seat(self) -> bool:
        """Whether it runs on by itself. A single step or a stop does not wait in the queue."""
        return self._playing and not self._stopping and not self.over

    def frame_seconds(self, cost: float) -> float:
        return self._room.frame_seconds(self, cost)

    def _wants_worker(self) -> bool:
        return not self._refused and super()._wants_worker()

    def _advance(self) -> None:
        began = work_clock()
        with use_threads(1):
            super()._advance()
        self._spent += work_clock() - began
        # A shared run may have been paid for by others.
        spent = max(self._spent, getattr(self.work, "shared_seconds", 0.0))
        if spent > self._room.work_seconds and not (self.over or self._stopping):
            self.notice = (
                f"Stopped at the classroom's limit of {self._room.work_seconds:g} s of computing. "
                "What was done so far is kept. To get further, use less data or a looser tolerance."
            )
            self.stop()


class RoomPool(Pool):
    """Gives slices to the jobs on the first `seats` seats, `workers` at a time.

    A step cannot be interrupted. So that a long one holds up only its own visitor, it stops counting as a
    worker after a second, and another thread takes its turn. There are never more threads than seats.

    Parameters
    ----------
    turn_seconds : float
        A seat that has been held for this long goes to the back, if anyone is waiting.
    work_seconds : float
        Each job's allowance.
    """

    _jobs: list[RoomJob]  # type: ignore[assignment]

    def __init__(self, workers: int, seats: int, turn_seconds: float, work_seconds: float) -> None:
        super().__init__(0, seats)
        self.work_seconds, self._at_once, self._turn_seconds = work_seconds, workers, turn_seconds
        self._line: dict[Hashable, float] = {}  # seats in order, each with the time that it was given
        self._claimed: dict[RoomJob, float] = {}
        self._frames: dict[int, tuple[float, float]] = {}  # by job: when its board was drawn, and the cost
        for _ in range(max(workers + 1, seats)):
            threading.Thread(target=self._serve, name="lowrank-worker", daemon=True).start()

    @property
    def load(self) -> tuple[int, int]:
        """How many seats are taken, and how many are waited for."""
        with self._changed:
            return min(self.seats, len(self._line)), max(0, len(self._line) - self.seats)

    def place(self, job: Job) -> int:
        assert isinstance(job, RoomJob)
        with self._changed:
            if not job.needs_seat or job.seat not in self._line or job not in self._jobs:
                return 0
            return max(0, list(self._line).index(job.seat) + 1 - self.seats)

    def review(self, job: Job) -> None:
        with self._changed:
            wanted = job in self._claimed or job._wants_worker()
            if wanted and job not in self._jobs:
                assert isinstance(job, RoomJob)
                self._jobs.append(job)
            elif not wanted and job in self._jobs:
                self._jobs.remove(job)
            self._arrange()
            self._changed.notify()

    def frame_seconds(self, job: Job, cost: float) -> float:
        """The time between a board's frames at which drawing takes only its share of the server."""
        if job.place:
            return _QUEUED_FRAME_SECONDS
        with self._changed:
            now = monotonic()
            before = self._frames.get(job.number, (now, cost))[1]
            self._frames[job.number] = (now, min(cost, 2 * before))  # one costly frame is not a trend
            asked = sum(each + _FRAME_OVERHEAD for _, each in self._frames.values()) / _DRAWING_SHARE
            seconds = min(_LONGEST_FRAME_SECONDS, asked)
            self._frames = {
                key: each for key, each in self._frames.items() if now - each[0] < 1 + 2 * seconds
            }
            return seconds

    def _arrange(self) -> None:
        now, wanted = monotonic(), {job.seat: job for job in self._jobs if job.needs_seat}
        line = [seat for seat in self._line if seat in wanted]
        for seat, job in wanted.items():
            if seat not in self._line:  # a run that was paused half-way has queued once already
                line.insert(self.seats if job.work.iteration > 0 else len(line), seat)
        given = {seat: self._line.get(seat, math.inf) for seat in line}
        if len(line) > self.seats and now - given[line[0]] > self._turn_seconds:
            line.append(line.pop(0))
        self._line = {
            seat: min(given[seat], now) if index < self.seats else math.inf for index, seat in enumerate(line)
        }

    def _give_slice(self, job: Job) -> None:
        assert isinstance(job, RoomJob)
        job._advance()
        with self._changed:
            del self._claimed[job]
            self.review(job)

    def _claim(self) -> Job:
        with self._changed:
            while (wait := self._soonest() - monotonic()) > 0:
                self._changed.wait(min(wait, _RECHECK) if self._jobs else None)
            job = min(self._ready(), key=lambda each: each._next_slice)
            self._claimed[job] = monotonic()
            self._changed.notify()  # the thread that takes over if this slice is long
            return job

    def _soonest(self) -> float:
        now = monotonic()
        if sum(now - since < _LONG_SLICE for since in self._claimed.values()) >= self._at_once:
            return math.inf
        return min((job._next_slice for job in self._ready()), default=math.inf)

    def _ready(self) -> list[RoomJob]:
        """The jobs whose turn it may be: not queued, and with neither their visitor nor their seat at work."""
        at_work = {key for job in self._claimed for key in (job.owner, job.seat)}
        return [
            job
            for job in self._jobs
            if not {job.owner, job.seat} & at_work
            and (not job.needs_seat or self._line.get(job.seat, math.inf) < math.inf)
        ]
