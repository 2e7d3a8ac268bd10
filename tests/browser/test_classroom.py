"""Visitors who share one classroom server."""

import gzip
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from solvers.experiments import DataFile, Experiment, Study, to_link
from solvers.experiments.links import pack
from tests.browser.sharing import give_data

LOOPBACK = ("--classroom", "--address", "127.0.0.1")
ENDLESS = Experiment("kernel", "iris", solver="bis", tol=0, max_iter=10**6)


@pytest.fixture(scope="module")
def server(chromium, start_server):
    with start_server(*LOOPBACK) as running:
        yield running


def table(rows):
    points = np.random.default_rng(0).normal(size=(rows, 2))
    lines = [f"{x + 4 * (row % 2):.3f},{y:.3f},secret{'AB'[row % 2]}" for row, (x, y) in enumerate(points)]
    return "\n".join(["x,y,class", *lines]).encode()


def upload(visitor, name, content):
    with visitor.new_run():
        give_data(visitor, name, content).get_by_role("button", name="Use this data", disabled=False).click()


def received_by(visitor):
    """Reload the tab, and return a list that gathers everything that the server sends it."""
    messages = []
    visitor.page.on(
        "websocket", lambda socket: socket.on("framereceived", lambda data: messages.append(data))
    )
    visitor.page.reload()
    return messages


def test_neither_visitor_sees_the_others_upload_or_run(visit):
    first, second = visit(), visit()
    to_first, to_second = received_by(first), received_by(second)
    upload(first, "mine.csv", table(40))
    upload(second, "yours.csv", table(30).replace(b"secret", b"hidden"))
    first.finish(), second.finish()
    for messages, own, other in (
        (to_first, (b"mine", b"secret"), (b"yours.csv", b"yours\\.csv", b"hiddenA")),
        (to_second, (b"yours", b"hiddenA"), (b"mine.csv", b"mine\\.csv", b"secret")),
    ):
        sent = b"".join(messages)
        assert all(word in sent for word in own) and not any(word in sent for word in other)
    assert first.readout("Objective") != second.readout("Objective")

    first.page.get_by_role("button", name="Share").click()
    dialog = first.page.get_by_role("dialog")
    expect(dialog.get_by_role("img", name="QR code").first).to_be_visible()
    second.page.goto(dialog.locator("code").first.inner_text())
    expect(second.page.get_by_text("This run needs a file")).to_be_visible()
    assert b"secret" not in b"".join(to_second)


def test_oversized_jobs_are_refused_while_the_other_visitor_goes_on(visit):
    steady = visit(f"/?run={to_link(ENDLESS)}")
    steady.wait_for("running")
    steady.set_speed("slow")
    greedy = visit(f"/?run={to_link(Experiment('kernel', 'adult'))}")
    greedy.wait_for("failed")
    expect(greedy.message).to_contain_text("the classroom's limit is 5,000")

    wide = visit(f"/?run={to_link(Experiment('kernel', 'digits', rank=1700))}")
    wide.wait_for("failed")
    expect(wide.message).to_contain_text("this server allows 0.15 GB")

    dialog = give_data(greedy, "large.csv.gz", gzip.compress(b"1,2\n" * 6_000_000))
    expect(dialog.get_by_test_id("stAlert").first).to_contain_text("20 MB")

    study = Study.from_toml('data = "iris"\nentries = ["bis", "bcd"]\nrepeats = 101')
    greedy.page.goto(greedy.page.url.split("?")[0] + f"compare?study={pack(study.to_dict())}")
    greedy.page.get_by_role("button", name="Run the study").click()
    expect(greedy.page.get_by_test_id("stAlert").first).to_contain_text("202 runs")

    steady.wait_for_iteration(steady.iteration + 1)
    assert steady.page.get_by_test_id("stAlert").count() == 0
    steady.press("Stop")
    steady.wait_for("finished")
    expect(steady.message).to_contain_text("Stopped after")


def test_visitors_on_one_link_pause_and_step_apart(visit):
    link = f"/?run={to_link(ENDLESS.changed(seed=1))}"
    first = visit(link)
    first.wait_for_iteration(1)
    first.press("Pause")
    first.wait_for("paused")
    with first.new_run():
        first.press("Start again")
    first.wait_for("paused")
    second = visit(link)
    second.wait_for_iteration(20)
    assert first.iteration == 0
    first.press("Step")
    first.wait_for_iteration(1)
    first.wait_for("paused")
    assert first.iteration == 1 and second.iteration >= 20


def test_a_link_cannot_open_a_file_on_the_server(visit, server):
    (server.log.parent / "marks.csv").write_bytes(table(40))
    for name in ("marks.csv", str(server.log.parent / "marks.csv")):
        visitor = visit(f"/?run={to_link(Experiment('kernel', DataFile(name)))}")
        expect(visitor.page.get_by_text("This run needs a file")).to_be_visible()
        assert visitor.board.count() == 0


def test_the_address_and_its_code_are_in_the_terminal_and_on_the_page(visit, server):
    assert f"classroom is at {server.url}/" in server.log.read_text()
    page = visit("/classroom").page
    expect(page.locator("code").first).to_have_text(f"{server.url}/")
    code = page.get_by_role("img", name="QR code")
    expect(code).to_be_in_viewport(ratio=1)
    assert code.evaluate("image => image.naturalWidth > 0") and code.bounding_box()["width"] > 400
    expect(page.get_by_text(re.compile("of 12 solvers are in use"))).to_be_visible()


def test_a_public_url_moves_the_app_and_its_links_under_its_path(visit, start_server):
    with start_server(*LOOPBACK, "--public-url", "https://example.org/lab") as proxied:
        visitor = visit("/lab/", server=proxied)
        visitor.finish()
        visitor.page.get_by_role("button", name="Share").click()
        expect(visitor.page.get_by_role("dialog").locator("code").first).to_contain_text(
            "https://example.org/lab/?run="
        )
        visitor.page.close()
