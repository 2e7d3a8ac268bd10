"""How quickly the explorer answers in Chromium, and how much watching slows a run.

The server starts with an empty compile cache. The browser shares the machine with it, as on a laptop.
"""

import asyncio
import statistics
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial

from playwright.sync_api import Page

from benchmarks.common import median_seconds, parser, print_row
from benchmarks.server import Server, browser_page, serving
from benchmarks.tab import open_tabs
from explorer.workspace import opening_experiment
from solvers.experiments import Experiment, to_link

_REPEATS = 7
# Presses "Start again", and times the new run's first frame, its first moving one and its verdict.
_TIME_A_RUN = """() => new Promise(resolve => {
    const board = document.querySelector(".lr-board"), old = board.dataset.job, began = performance.now();
    let first, moving;
    const observer = new MutationObserver(() => {
        const message = board.querySelector(".lr-message");
        if (board.dataset.job === old || message.textContent.startsWith("Building")) return;
        const now = {seconds: (performance.now() - began) / 1000, frames: Number(board.dataset.frames)};
        first ??= now;
        if (message.dataset.tone === "plain") return void (moving = now);
        observer.disconnect();
        const rate = moving ? (moving.frames - first.frames) / (moving.seconds - first.seconds) : 0;
        resolve({first: first.seconds, rate, total: now.seconds});
    });
    observer.observe(board, {attributeFilter: ["data-frames"]});
    board.querySelector('[aria-label="Start again"]').click();
})"""


def _wait_for_rest(page: Page) -> None:
    page.wait_for_timeout(1500)
    page.wait_for_selector('.lr-board[data-state="finished"][data-busy="false"]')
    page.wait_for_timeout(1500)


def _timed_runs(page: Page) -> dict[str, float]:
    runs = []
    for _ in range(_REPEATS):
        _wait_for_rest(page)
        runs.append(page.evaluate(_TIME_A_RUN))
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]}


async def _without_drawing(server: Server, experiment: Experiment) -> tuple[float, float]:
    async with AsyncExitStack() as stack:
        return await (await open_tabs(stack, server.port, 1))[0].time(experiment)


def _in_chromium(page: Page, server: Server, experiment: Experiment) -> tuple[float, float]:
    page.goto(f"{server.url}/?run={to_link(experiment)}")
    page.wait_for_function("document.querySelector('.lr-board')?.dataset.iteration > 1")
    page.get_by_label("Speed").select_option("full")
    _wait_for_rest(page)
    run = page.evaluate(_TIME_A_RUN)
    return run["total"] - run["first"], run["rate"]


def _print_slowdown(viewer: str, watch: Callable[[Experiment], tuple[float, float]]) -> None:
    """Time a long run at full speed, in turns with the same run alone in this process."""
    experiment = opening_experiment().changed(
        data="digits", loss="hinge", solver="gd", tol=0, max_iter=15_000
    )
    setup, runs = experiment.setup(), []
    experiment.changed(max_iter=3).start(setup).finish()
    for _ in range(_REPEATS):
        alone = median_seconds(lambda: experiment.start(setup).finish(), 1)
        seconds, rate = watch(experiment)
        runs.append((seconds / alone, alone, rate))
    ratio, alone, rate = map(statistics.median, zip(*runs, strict=True))
    print_row(
        [
            f"a run of {alone:.1f} s at full speed, {viewer}",
            f"{ratio:.2f} × as long, {rate:.1f} frames a second",
        ]
    )


def _print_opening(page: Page, server: Server) -> None:
    began = time.perf_counter()
    page.goto(server.url)
    page.get_by_role("combobox", name="Task").wait_for()
    print_row(["empty compile cache: the page", f"{time.perf_counter() - began:.1f} s"])
    page.wait_for_function("document.querySelector('.lr-board')?.dataset.iteration > 1")
    print_row(["empty compile cache: the first moving plot", f"{time.perf_counter() - began:.1f} s"])
    small = _timed_runs(page)
    print_row(["the opening run: the first frame after a click", f"{small['first']:.2f} s"])
    print_row(["the opening run: frames a second", f"{small['rate']:.1f}"])


def main() -> None:
    """Print the table."""
    parser(__doc__).parse_args()
    print_row(["measure", "value"], header=True)
    with browser_page() as page, serving(cold=True) as server:
        _print_opening(page, server)
        _print_slowdown("in Chromium", partial(_in_chromium, page, server))
    with serving() as server:
        _print_slowdown("frames sent but not drawn", lambda run: asyncio.run(_without_drawing(server, run)))


if __name__ == "__main__":
    main()
