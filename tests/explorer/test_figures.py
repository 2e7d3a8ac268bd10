import base64
import html
import json

import numpy as np
import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ortho_group

from explorer.charts import figures, kernel, theme
from explorer.text import escape_markdown, escape_plotly
from solvers.sdp.methods import METHODS


def unpacked(spec):
    shape = [int(size) for size in spec["shape"].split(",")]
    return np.frombuffer(base64.b64decode(spec["bdata"]), spec["dtype"]).reshape(shape)


def test_a_figure_travels_as_strict_json_and_keeps_its_numbers():
    short, long = np.array([1 + 1e-12, np.nan]), np.arange(3000.0).reshape(3, -1).T
    trace = {"y": short, "z": long, "customdata": np.array([4, 5]), "x": [np.float64("inf"), np.int64(2)]}
    text = figures.to_json({"data": [trace], "layout": {"xaxis": {"range": np.array([0, np.nan])}}})
    sent = json.loads(text, parse_constant=pytest.fail)
    np.testing.assert_array_equal(unpacked(sent["data"][0]["y"]), short)
    np.testing.assert_array_equal(unpacked(sent["data"][0]["z"]), long)
    assert (sent["data"][0]["customdata"], sent["data"][0]["x"]) == ([4, 5], [None, 2])
    assert sent["layout"]["xaxis"]["range"] == [0, None]


@pytest.mark.parametrize("dark", [False, True])
def test_the_theme_fits_plotlys_schema(dark):
    shown = go.Figure(figures.standalone(figures.heat_map(np.eye(2), "x", "y", signed=True), dark))
    assert shown.layout.template.layout.paper_bgcolor == theme.template(dark)["layout"]["paper_bgcolor"]


def test_methods_that_can_meet_in_a_plot_have_different_colours():
    assert len({theme.method_colour(name) for name in METHODS}) == len(METHODS)
    assert theme.method_colour("a new method") in theme.CATEGORIES


@given(st.text(st.sampled_from("<>&%{}$ab/;# ")))
def test_plotly_text_holds_no_markup_and_reads_the_same(name):
    escaped = escape_plotly(name)
    assert not any(mark in escaped for mark in ("<", ">", "%{", "$"))
    assert html.unescape(escaped) == name


def test_markdown_text_holds_no_markup():
    assert escape_markdown("**a** [b](c)\n# $d$") == r"\*\*a\*\* \[b\]\(c\) \# \$d\$"


@given(st.integers(0, 10_000), st.integers(2, 8))
def test_the_picture_ignores_the_factors_rotation_and_moves_little_when_it_does(seed, rank):
    rng = np.random.default_rng(seed)
    groups = np.arange(60) % 3
    embedding = np.eye(3, rank)[groups] + 0.1 * rng.standard_normal((60, rank))
    disc = kernel.in_unit_disc(rng.standard_normal((60, 2)))
    target = kernel.viewpoint(disc, groups)
    picture = kernel.steady_projection(embedding, target, disc)
    turned = embedding @ ortho_group.rvs(rank, random_state=seed)
    np.testing.assert_allclose(kernel.steady_projection(turned, target, disc), picture, atol=1e-9)
    nudged = turned + 1e-3 * rng.standard_normal(turned.shape)
    assert np.abs(kernel.steady_projection(nudged, target, disc) - picture).max() < 0.02


@pytest.mark.parametrize("embedding", [np.zeros((30, 4)), np.ones((30, 1)), np.full((30, 2), np.inf)])
def test_points_stay_apart_when_the_embedding_collapses(embedding):
    disc = kernel.in_unit_disc(np.random.default_rng(0).standard_normal((30, 2)))
    picture = kernel.steady_projection(embedding, kernel.viewpoint(disc, np.arange(30) % 2), disc)
    assert np.isfinite(picture).all() and len(np.unique(picture.round(4), axis=0)) == 30


def test_clusters_keep_their_colours_when_k_means_renumbers_them():
    reference = np.array([0, 0, 1, 1, 2, 2])
    assert kernel.matched(np.array([2, 2, 0, 0, 1, 0]), reference).tolist() == [0, 0, 1, 1, 2, 1]


def test_a_large_kernel_is_shown_on_a_sample_of_rows():
    shown, count = kernel.kernel_heat_map(np.ones((50_000, 2)), np.arange(50_000) % 2, ["a", "b"])
    assert shown["data"][0]["z"].shape == (count, count) and count <= 200
