import pytest

from solvers import InputError
from solvers.data import EXAMPLES, describe, preview, read_table


@pytest.mark.parametrize(
    ("text", "opening"),
    [
        (EXAMPLES["table"], "A table of 3 rows and 2 features, in 2 classes"),
        (EXAMPLES["ratings"], "3 ratings by 2 users of 2 items, from 3.5 to 5"),
        (EXAMPLES["pairs"], "1 must-link and 1 cannot-link"),
        ("Ada Bo must\nAda Cy cannot\n", "1 must-link and 1 cannot-link"),
        ("196\t242\t3\t881250949\n196\t302\t4\t891717742\n", "2 ratings by 1 user"),
        ("5.1 3.5 1.4\n4.9 3 1.4\n", "A table of 2 rows and 3 features."),
    ],
)
def test_describe_works_out_the_kind_of_file(tmp_path, text, opening):
    (tmp_path / "file").write_text(text)
    assert describe(tmp_path / "file").startswith(opening)


def test_describe_prints_no_terminal_codes():
    assert "\x1b" not in describe(b"name,a\n\x1b[2Jx,1\ny,2\n")


def test_preview_gives_the_names_that_options_take():
    shown = preview(b"Title\n1;2,5\n3;4\n", label="ignored")
    assert shown.rows.to_dict("list") == {"column 1": ["1", "3"], "column 2": ["2,5", "4"]}
    assert (shown.reading["separator"], shown.reading["skip_rows"]) == (";", 1)


def test_preview_shows_a_file_that_is_refused_as_ambiguous():
    content = b"a;b\n1,234;2\n3,456;5\n"
    with pytest.raises(InputError) as refusal:
        read_table(content)
    shown = preview(content)
    assert shown.rows.iloc[1].tolist() == ["1,234", "2"]
    readings = [read_table(content, decimal=mark) for mark in shown.choices[refusal.value.parameter]]
    assert [table.features["a"].iloc[0] for table in readings] == [1234, 1.234]
