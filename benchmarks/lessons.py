"""How long each lesson's figures take to answer their knobs in Chromium, with compiled solvers.

The server is new, so every stop of a knob is computed when it is first asked for. Each is visited once.
"""

import statistics
import time
from collections.abc import Iterator

from playwright.sync_api import Page

from benchmarks.common import parser, print_row
from benchmarks.server import browser_page, serving
from explorer.lessons.course import LESSONS
from explorer.lessons.lesson import Knob

# From the next key press or click until the figure has drawn other data.
_TIME_THE_ANSWER = """figure => { window.answer = new Promise(resolve => {
    const plots = [...figure.querySelectorAll(".js-plotly-plot")];
    const drawn = () => JSON.stringify(plots.map(plot => [plot.data, plot.layout.shapes]));
    const before = drawn();
    let began;
    for (const kind of ["keydown", "pointerdown"]) {
        addEventListener(kind, () => { began ??= performance.now(); }, {once: true, capture: true});
    }
    const look = () => {
        const now = performance.now();
        if (drawn() === before) return void setTimeout(look, 25);
        requestAnimationFrame(() => resolve((performance.now() - (began ?? now)) / 1000));
    };
    look();
}); }"""


def _answers(page: Page, key: str, knob: Knob) -> Iterator[float]:
    figure = page.locator(f".st-key-figure-{key}")
    figure.scroll_into_view_if_needed()
    figure.locator(".js-plotly-plot .main-svg").first.wait_for()
    start, count = list(knob.stops).index(knob.start), len(knob.stops)
    place = start
    for goal in [*range(start + 1, count), *range(count - 2, -1, -1)]:
        page.wait_for_timeout(500)
        figure.evaluate(_TIME_THE_ANSWER)
        if isinstance(knob.start, str | bool):
            figure.get_by_role("radio", name=knob.name_of(knob.stops[goal]), exact=True).first.click()
        else:
            figure.get_by_role("slider").press("ArrowRight" if goal > place else "ArrowLeft")
        seconds = page.evaluate("window.answer")
        if goal > place or goal < start:
            yield seconds
        place = goal


def main() -> None:
    parser(__doc__).parse_args()
    for lesson in LESSONS.values():  # fills the compile cache on disk
        for section in lesson.sections:
            for stop in section.knob.stops:
                section.scene(stop)
    print_row(["lesson", "to open, s", "stops", "median answer, s", "slowest, s"], header=True)
    with serving() as server, browser_page() as page:
        for lesson in LESSONS.values():
            began = time.perf_counter()
            page.goto(f"{server.url}/lessons?lesson={lesson.name}")
            page.get_by_text("Further reading").wait_for()
            opening = time.perf_counter() - began
            seconds = [
                each
                for number, section in enumerate(lesson.sections, start=1)
                for each in _answers(page, f"{lesson.name}-{number}", section.knob)
            ]
            summary = (f"{each(seconds):.2f}" for each in (statistics.median, max))
            print_row([lesson.title, f"{opening:.1f}", len(seconds), *summary])


if __name__ == "__main__":
    main()
