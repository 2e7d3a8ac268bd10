import pytest

from solvers import InputError
from solvers.data import read_pairs

NAMES = ["Ada", "Bo", "Zoë"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0\t1\t1\n1\t2\t-1\n", {}),
        ("0 1 1\n1 2 0\n", {}),
        ("0,1,must\n1,2,-1\n", {}),
        ("ML 0 1\nCL 1 2\n", {}),
        ("i,j,type\n0,1,Must-Link\n1,2,CANNOT\n", {}),
        ("0.0 1.0 1.0\n1.0 2.0 -1.0\n", {"row_names": NAMES}),
        ("1 2 1\n2 3 -1\n", {"n_rows": 3}),
        ("1 2 1\n2 3 -1\n", {"base": 1}),
        ("1 2 1\n2 3 -1\n", {"row_names": range(1, 9)}),
        ("70 50 1\n50 60 -1\n", {"row_names": [70, 50, 60]}),
        ("ada,Bo,same\nBo,Zoe\u0308,different\n", {"row_names": NAMES}),
    ],
)
def test_spellings_give_the_same_pairs(text, options):
    pairs = read_pairs(text.encode(), **options)
    again = read_pairs(text.encode(), **{**options, **pairs.reading})
    assert (
        (pairs.must_link, pairs.cannot_link) == (again.must_link, again.cannot_link) == ([(0, 1)], [(1, 2)])
    )


def test_needless_pairs_and_the_base_are_remarked_on():
    pairs = read_pairs(b"1 2 1\n2 1 1\n3 3 1\n1 2 -1\n")
    assert (pairs.must_link, pairs.cannot_link) == ([(1, 2)], [(1, 2)])
    for remark in ("counted from 0", "with itself", "listed again", "as must-link and as cannot-link"):
        assert any(remark in note for note in pairs.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1 1\n0 7 1\n", {"n_rows": 3}, r"Line 2.*\(0, 7\).*from 0 to 2"),
        ("0 1 1\n", {"base": 1}, "counted from 1"),
        ("0 1.5 1\n", {}, "not a row number"),
        ("0 1 1\n0 2 2\n", {}, "Line 2.*not a link"),
        ("0 1\n", {}, "three cells"),
        ("Ada,Bob,must\n", {"row_names": NAMES}, "'Bob'.*does not name"),
    ],
)
def test_refusals_name_the_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        read_pairs(text.encode(), **options)
