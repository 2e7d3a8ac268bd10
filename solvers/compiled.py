"""Compiled kernels, the threads that run them, and a clock that leaves compiling out.

Kernels are serial and release the GIL. Parallel work splits rows into chunks over one shared pool, because
numba's own ``parallel=True`` aborts the process when several threads call it. A row's result never depends
on its chunk, and BLAS is held to one thread, so results do not depend on the number of threads.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import Any

import numba
import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller below finds it)
from numba.core import event
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning: they signal divergence.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_WORTH_A_THREAD = 1e6  # arithmetic operations
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Windows counts a thread's CPU time in steps of 16 ms, which is too coarse for one iteration.
_timer = time.perf_counter if sys.platform == "win32" else time.thread_time
_threads: ContextVar[int] = ContextVar("threads", default=_CORES)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, and keep the machine code on disk where a folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no writable cache folder
        return numba.njit(**_OPTIONS)(function)


class _Account(threading.local):
    """What separates a thread's CPU time from the work it is charged for."""

    correction = 0.0
    depth = 0


class _CompileWatch(event.Listener):
    active = 0

    def on_start(self, _: event.Event) -> None:
        if _account.depth == 0:
            _account.correction += _timer()
            self.active += 1
        _account.depth += 1

    def on_end(self, _: event.Event) -> None:
        _account.depth -= 1
        if _account.depth == 0:
            _account.correction -= _timer()
            self.active -= 1


_account = _Account()
_watch = _CompileWatch()
event.register("numba:compiler_lock", _watch)


def work_clock() -> float:
    """Seconds of work on this thread's critical path, without compiling and without other threads' turns."""
    return _timer() + _account.correction


def is_compiling() -> bool:
    """Whether any thread is compiling or loading a kernel now."""
    return _watch.active > 0


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Within the block, let this thread's kernels run on at most `count` threads. The default is every core."""
    token = _threads.set(max(1, count))
    try:
        yield
    finally:
        _threads.reset(token)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, _CORES - 1), thread_name_prefix="lowrank-kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a forked child has none of the pool's threads


def _timed(function: Callable[..., None], *arguments: Any) -> float:
    began = work_clock()
    function(*arguments)
    return work_clock() - began


def over_chunks(
    function: Callable[..., None], count: int, *arguments: Any, work: float, indptr: NDArray | None = None
) -> None:
    """Call ``function(start, stop, *arguments)`` on chunks that cover ``range(count)``, in parallel.

    `work` is a rough count of arithmetic operations: small jobs stay on this thread. With `indptr`, the
    cumulative size of the rows, the chunks hold equal work rather than equal numbers of rows.
    """
    threads = min(_threads.get(), count, int(work / _WORTH_A_THREAD))
    if threads <= 1:
        function(0, count, *arguments)
        return
    if indptr is None:
        cuts = [count * part // threads for part in range(1, threads)]
    else:
        cuts = np.searchsorted(
            indptr, [int(indptr[-1]) * part // threads for part in range(1, threads)]
        ).tolist()
    own, *others = pairwise([0, *cuts, count])
    futures = [_pool().submit(_timed, function, *chunk, *arguments) for chunk in others]
    seconds = _timed(function, *own, *arguments)
    waiting = _timer()
    slowest = max(future.result() for future in futures)
    _account.correction += max(0.0, slowest - seconds) - (_timer() - waiting)


class _SerialBlas:
    """Holds BLAS to one thread while any thread is inside. The limit is process-wide, hence the count."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._before: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._inside == 0:
                self._before = [library.get_num_threads() for library in self._libraries]
                for library in self._libraries:
                    library.set_num_threads(1)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                for library, count in zip(self._libraries, self._before, strict=True):
                    library.set_num_threads(count)


serial_blas = _SerialBlas()
