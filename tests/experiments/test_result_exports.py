"""CSV, npz, JSON and the HTML report."""

import csv
import io
import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer.report import Code, html_report
from solvers.experiments import Experiment, result_files, to_csv, to_npz
from solvers.experiments.exports import to_json

HOSTILE = "</script><img src=x onerror=alert(1)>"


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize("kind", [object, "str", "category"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "\r=1"])
def test_a_formula_stays_text(text, kind):
    frame = pd.DataFrame({text: pd.Series([text], dtype=kind)})
    assert rows_of(to_csv(frame)) == [[f"'{text}"], [f"'{text}"]]
    assert frame.iloc[0, 0] == text


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_come_back_exactly(numbers):
    frame = pd.DataFrame({"number": numbers, "mixed": pd.Series(numbers, dtype=object), "id": "-7"})
    assert [list(map(float, row)) for row in rows_of(to_csv(frame))[1:]] == [
        [each, each, -7] for each in numbers
    ]


def test_ordinary_names_are_untouched():
    names = ['Zoë, "the" 1st', "a\nb", "007", "a=b"]
    assert rows_of(to_csv(pd.DataFrame({"name": names})))[1:] == [[name] for name in names]


def test_npz_needs_no_pickles():
    with np.load(io.BytesIO(to_npz({"users": np.array(["a", "bc"], dtype=object)}))) as arrays:
        assert arrays["users"].tolist() == ["a", "bc"]


def test_a_run_leaves_its_trace_and_its_factor():
    outcome = Experiment("kernel", "iris", solver="bis", rank=4, max_iter=5).run()
    files = result_files(outcome.setup, outcome.result.factor, outcome.result.trace)
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(files["trace.csv"])), outcome.result.trace)
    with np.load(io.BytesIO(files["factors.npz"])) as arrays:
        np.testing.assert_array_equal(arrays["factor"], outcome.result.factor)


def test_json_is_strict():
    assert json.loads(to_json({"a": [np.inf, np.float32("nan"), np.int64(2)]})) == {"a": [None, None, 2]}


def test_the_report_loads_nothing_and_keeps_text_as_text():
    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append((tag, dict(attributes)))

        def handle_data(self, data):
            texts.append(data)

    tags, texts = [], []
    blocks = [HOSTILE, [HOSTILE], Code(HOSTILE), pd.DataFrame({HOSTILE: [HOSTILE]})]
    Reader().feed(html_report(HOSTILE, {HOSTILE: [*blocks, go.Figure(go.Scatter(y=[1], name=HOSTILE))]}))
    assert texts.count(HOSTILE) == 8
    assert not [tag for tag, attributes in tags if tag == "img" or {"src", "href"} & attributes.keys()]
