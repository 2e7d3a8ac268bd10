"""However a file is saved, it reads as the clean one does."""

import csv
import gzip
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from solvers.data import EXAMPLES, describe, preview, read_pairs, read_ratings, read_table

NAMES = ["José", "Zoë Müller", "O'Neil, Pat", "=1+1", "<b>Bo</b>", "Søren", "Ann; Lee", "François"]

dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ";", "\t", "|", " "]),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "title": st.sampled_from(["", "Results", "Our survey of 2024", "Survey, second wave", "# exported"]),
        "case": st.sampled_from([None, str.lower, str.upper, str.title]),
        "padding": st.sampled_from(["", " "]),
        "blank_rows": st.booleans(),
        "packed": st.booleans(),
    }
)
seeds = st.integers(0, 1000)


def save(header, rows, dialect):
    def spell(cell):
        text = str(cell).replace(".", dialect["decimal"]) if isinstance(cell, float) else str(cell)
        return text if dialect["separator"] == " " else dialect["padding"] + text + dialect["padding"]

    stream = io.StringIO()
    if dialect["title"]:
        stream.write(dialect["title"] + "\n")
    writer = csv.writer(
        stream, delimiter=dialect["separator"], quoting=dialect["quoting"], lineterminator="\n"
    )
    for row in ([map(dialect["case"], header)] if dialect["case"] else []) + rows:
        writer.writerow(map(spell, row))
        stream.write("\n" * dialect["blank_rows"])
    content = stream.getvalue().replace("\n", dialect["line_end"]).encode(dialect["encoding"])
    return gzip.compress(content) if dialect["packed"] else content


def read_saved(read, content, dialect):
    """Read `content`. Only a title with a comma, above no header, may need `skip_rows`."""
    if dialect["case"] is None and dialect["separator"] in dialect["title"] and "," in dialect["title"]:
        return read(content, skip_rows=1)
    return read(content)


@settings(max_examples=60)
@given(dialects, seeds)
def test_a_table(dialect, seed):
    points = np.random.default_rng(seed).normal(size=(8, 3)).round(2)
    labels = ["big", "small"] * 4
    rows = [[name, *point, label] for name, point, label in zip(NAMES, points.tolist(), labels, strict=True)]
    content = save(["name", "a", "b", "c", "class"], rows, dialect)
    table = read_saved(read_table, content, dialect)
    for reading in (table, read_table(content, **table.reading)):
        assert np.array_equal(reading.features, points)
        assert reading.labels.to_dict() == dict(zip(NAMES, labels, strict=True))


@settings(max_examples=60)
@given(dialects, seeds)
def test_ratings(dialect, seed):
    random = np.random.default_rng(seed)
    cells = random.choice(40, 15, replace=False)
    rows = [[NAMES[cell % 8], 100 + int(cell) // 8, int(random.integers(1, 11)) / 2] for cell in cells]
    content = save(["user", "item", "rating"], rows, dialect)
    ratings = read_saved(read_ratings, content, dialect)
    assert ratings.frame.to_numpy().tolist() == rows
    assert read_ratings(content, **ratings.reading).frame.equals(ratings.frame)


@settings(max_examples=60)
@given(dialects, seeds, st.sampled_from([(1, -1), ("must", "cannot"), ("MUST", "Cannot")]))
def test_pairs(dialect, seed, words):
    ends = [(int(cell) // 5, 5 + int(cell) % 5) for cell in np.random.default_rng(seed).choice(25, 8, False)]
    rows = [[*pair, words[place % 2]] for place, pair in enumerate(ends)]
    pairs = read_saved(read_pairs, save(["first", "second", "link"], rows, dialect), dialect)
    assert (pairs.must_link, pairs.cannot_link) == (ends[::2], ends[1::2])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Анна Петрова", "cp1251"),
        ("山田さくら", "cp932"),
        ("김민준 이서연", "cp949"),
        ("张伟王芳李娜", "gbk"),
    ],
)
def test_other_code_pages_are_read_and_remarked_on(name, encoding):
    table = read_table(f"name,a\n{name},1\nBo,2\n".encode(encoding))
    assert table.features.index[0] == name
    assert name.split()[0] in table.notes[0]


PIECES = [*'01259,,;;\t \n\n\n.-"#:?|ex', "::", "NA", "1e999", "user", "rating", "must", "é", "id", "class"]
OPENINGS = ["", "@relation r\n@attribute a real\n@attribute b {x,y}\n@data\n", "1 1:2\n", *EXAMPLES.values()]


@settings(max_examples=100)
@given(st.sampled_from(OPENINGS), st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_text_gives_finite_data_or_an_input_error(opening, pieces):
    content = (opening + "".join(pieces)).encode()
    with suppress(InputError):
        assert np.isfinite(read_table(content).features.to_numpy()).all()
    with suppress(InputError):
        assert np.isfinite(read_ratings(content).frame["rating"]).all()
    for read in (read_pairs, preview, describe):
        with suppress(InputError):
            read(content)
