"""Matrix completion in a real browser."""

import numpy as np
import pytest
from playwright.sync_api import expect

from solvers.data import SAMPLES
from solvers.tasks.completion import TASK


@pytest.fixture
def films(app):
    with app.new_run():
        app.choose("Task", TASK.title)
    app.plot("singular_values").wait_for()
    assert app.finish().startswith("Converged")
    return app


def table(page, heading):
    """The table with this column. Its cells are drawn on a canvas, and mirrored for screen readers."""
    return page.get_by_test_id("stDataFrame").filter(has=page.locator("th").get_by_text(heading, exact=True))


def layers(explorer):
    cells = "plot => plot._fullData.map(trace => trace.z.map(row => [...row].map(z => z == z ? z : null)))"
    return [np.array(each, dtype=float) for each in explorer.plot("matrix").evaluate(cells)]


def test_a_visitor_gets_film_recommendations_and_then_fills_in_the_picture(films):
    page = films.page
    errors = {trace["name"]: trace["y"] for trace in films.traces("test_rmse")}
    test, train, biases, mean = (errors[name] for name in ("Test", "Training", "Biases", "Mean"))
    assert train[-1] < test[-1] < biases[0] - 0.03 < mean[0]
    assert float(films.readout("Test RMSE")) == pytest.approx(test[-1], abs=1e-3)
    known, filled = layers(films)
    assert np.isnan(known).any() and np.isfinite(filled).all()

    films.type_and_pick("Find a title", "A New Hope")
    expect(page.locator('[data-panel="item_map"]')).to_contain_text("Star Wars: Episode IV")
    expect(table(page, "Likeness").locator("td").first).to_contain_text("Star Wars")

    page.get_by_text("Rate a few, get recommendations").scroll_into_view_if_needed()
    films.type_and_pick("Titles that you know", "Two Towers")
    page.keyboard.press("Escape")
    slider = page.get_by_role("slider", name="Two Towers")
    slider.focus()
    for _ in range(3):
        slider.press("ArrowRight")
    expect(table(page, "Predicted for you")).to_contain_text("Return of the King")
    expect(table(page, "Predicted for you")).not_to_contain_text("Two Towers")

    page.get_by_text("A user's top items").scroll_into_view_if_needed()
    before = table(page, "Their rating").locator("tbody").text_content()
    films.type_and_pick("User", "15")
    expect(table(page, "Their rating").locator("tbody")).not_to_have_text(before)

    with films.new_run():
        films.choose("Data", SAMPLES["picture"].title)
    assert films.finish().startswith("Converged")
    known, filled = layers(films)
    assert filled.shape == (96, 128) and np.isnan(known).mean() == pytest.approx(0.2, abs=0.01)
    assert float(films.readout("Test RMSE")) < 0.03
    expect(page.locator('[data-panel="original"]')).to_be_visible()
