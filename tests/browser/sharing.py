"""Small files to upload, and the steps through the upload, download and share dialogs."""

import csv
import io
import re
import subprocess
import sys
import zipfile
from urllib.parse import parse_qs, urlsplit

import numpy as np
from playwright.sync_api import expect

from solvers.experiments import Experiment, from_link

SMALL = Experiment("kernel", "iris", solver="bis", rank=6, seed=5).changed(lam=3)


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode()


def table(names=None, classes=("cat", "dog"), header=("name", "length", "width", "colour", "class")):
    """Two groups of 15 points. With no `classes`, it has neither of the last two columns."""
    rng = np.random.default_rng(0)
    rows = [
        [name, *(rng.normal(size=2) + 3 * (row % 2)).round(3)]
        + ([("red", "green", "blue")[row % 3], classes[row % len(classes)]] if classes else [])
        for row, name in enumerate(names or [f"pet {row}" for row in range(30)])
    ]
    return as_csv([header[: len(rows[0])], *rows])


def ratings(users=None, items=None):
    rng = np.random.default_rng(0)
    rows = [
        (user, item, 1 + (row + column) % 2 * 3 + rng.integers(2), rng.integers(6, 11))
        for row, user in enumerate(users or [f"u{row}" for row in range(24)])
        for column, item in enumerate(items or [f"0{column}7" for column in range(12)])
        if rng.random() < 0.8
    ]
    return as_csv([("user", "item", "rating", "service"), *rows], ";")


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def open_dialog(app, button):
    press(app.page, button)
    return app.page.get_by_role("dialog").first


def close_dialog(app):
    press(app.page.get_by_role("dialog").first, "Close")
    expect(app.page.get_by_role("dialog")).to_have_count(0)


def give(within, label, name, content):
    """Upload a file. A used button lingers for a moment beside the empty one that replaces it."""
    buttons = within.get_by_test_id("stFileUploader").filter(has_text=label)
    field = buttons.locator(":scope:not(:has([data-testid=stFileChip])) input[type=file]")
    field.set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def give_data(app, name, content):
    dialog = open_dialog(app, "Upload your own")
    give(dialog, re.compile("A table|A file of ratings"), name, content)
    return dialog


def use(app, dialog):
    with app.new_run():
        press(dialog, "Use this data")
    return app.finish()


def download(page, button):
    with page.expect_download() as event:
        button.click()
    return event.value.path().read_bytes()


def all_results(app):
    dialog = open_dialog(app, "Download")
    archive = zipfile.ZipFile(
        io.BytesIO(download(app.page, dialog.get_by_role("button", name="results.zip")))
    )
    close_dialog(app)
    return {name: archive.read(name) for name in archive.namelist()}


def shared_link(app):
    address = open_dialog(app, "Share").get_by_test_id("stCode").first.inner_text()
    close_dialog(app)
    return address


def path_of(address):
    return "/?" + urlsplit(address).query


def experiment_of(address):
    return from_link(parse_qs(urlsplit(address).query)["run"][0])


def run_script(folder, script):
    """The objective that the script prints."""
    (folder / "experiment.py").write_bytes(script)
    done = subprocess.run([sys.executable, "experiment.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(re.search(r"objective: (\S+)", done.stdout)[1])
