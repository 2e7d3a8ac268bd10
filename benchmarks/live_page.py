"""How quickly the explorer answers in Chromium, and how much watching slows a run.

The server starts with an empty compile cache. The browser shares the machine with it, as on a laptop.
"""

import statistics
import time

from playwright.sync_api import Page

from benchmarks.common import median_seconds, parser, print_row
from benchmarks.server import browser_page, serving
from explorer.workspace import opening_experiment

_REPEATS = 3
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


def _choose(page: Page, label: str, option: str) -> None:
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option, exact=True).click()
    _wait_for_rest(page)


def main() -> None:
    """Print the table."""
    parser(__doc__).parse_args()
    print_row(["measure", "value"], header=True)
    with browser_page() as page, serving(cold=True) as server:
        began = time.perf_counter()
        page.goto(server.url)
        page.get_by_role("combobox", name="Task").wait_for()
        print_row(["empty compile cache: the page", f"{time.perf_counter() - began:.1f} s"])
        page.wait_for_function("document.querySelector('.lr-board')?.dataset.iteration > 1")
        print_row(["empty compile cache: the first moving plot", f"{time.perf_counter() - began:.1f} s"])

        small = _timed_runs(page)
        print_row(["wine: the first frame after a click", f"{small['first']:.2f} s"])
        print_row(["wine: frames a second", f"{small['rate']:.1f}"])

        page.get_by_label("Speed").select_option("full")
        _choose(page, "Data", "Handwritten digits")
        _choose(page, "Loss", "hinge")
        _choose(page, "Method", "Gradient descent")
        large = _timed_runs(page)
    experiment = opening_experiment().changed(data="digits", loss="hinge", solver="gd")
    setup = experiment.setup()
    experiment.start(setup).finish()
    alone = median_seconds(lambda: experiment.start(setup).finish(), _REPEATS)
    print_row(["digits, hinge loss, gd, full speed: frames a second", f"{large['rate']:.1f}"])
    print_row(
        [
            "the same run: watched ÷ alone",
            f"{large['total']:.1f} s ÷ {alone:.1f} s = {large['total'] / alone:.2f}",
        ]
    )


if __name__ == "__main__":
    main()
