import bz2
import gzip
import io
import lzma
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from solvers import InputError
from solvers.data import preview, read_pairs, read_ratings, read_table

LARGE = b"1,2,3\n" * 2_000_000
LIMIT = 2**20


def zipped(member):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, LARGE)
    return stream.getvalue()


def understated_zip():
    return zipped("xl/workbook.xml").replace(struct.pack("<I", len(LARGE)), struct.pack("<I", 100))


def npy_header():
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        stream, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 999)}
    )
    return stream.getvalue()


def far_cell():
    book, stream = Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD20000"] = 1
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LARGE, "limit of 1 MB"),
        (lambda: gzip.compress(LARGE, 1), "limit of 1 MB"),
        (lambda: bz2.compress(LARGE[:60_000]) * 200, "limit of 1 MB"),
        (lambda: lzma.compress(LARGE, preset=0), "limit of 1 MB"),
        (lambda: zipped("data.csv"), "limit of 1 MB"),
        (lambda: zipped("xl/workbook.xml"), "limit of 1 MB"),
        (understated_zip, "damaged"),
        (far_cell, "200,000,000 cells"),
        (npy_header, "200,000,000 cells"),
        (lambda: b"1 1:1 99999999999:1\n", "200,000,000 cells"),
        (lambda: b"%%MatrixMarket matrix array real general\n99999 99999\n1\n", "200,000,000 cells"),
        (lambda: b"%%MatrixMarket matrix coordinate real general\n9 9 9999999999\n1 1 1\n", "limit"),
        (lambda: b"%%MatrixMarket matrix coordinate real general\n9999999999 9 1\n1 1 1\n", "limit"),
    ],
)
def test_oversized_input_is_refused_before_it_is_unpacked(make, message):
    content = make()
    tracemalloc.start()
    try:
        for read in (read_table, read_ratings, read_pairs, preview):
            with pytest.raises(InputError, match=message):
                read(content, max_bytes=LIMIT)
        assert tracemalloc.get_traced_memory()[1] < len(LARGE) / 2
    finally:
        tracemalloc.stop()


def test_a_large_sparse_matrix_is_ratings_but_not_a_table():
    content = b"%%MatrixMarket matrix coordinate real general\n500000 20000 1\n7 9 4\n"
    assert read_ratings(content).frame.to_numpy().tolist() == [[7, 9, 4]]
    with pytest.raises(InputError, match="200,000,000 cells"):
        read_table(content)


def test_paths_are_checked_too(tmp_path):
    (tmp_path / "large").write_bytes(LARGE[:2000])
    for name, message in [("large", "limit of 1,000 bytes"), ("absent", "cannot be opened"), ("", "")]:
        with pytest.raises(InputError, match=message or None):
            read_table(tmp_path / name, max_bytes=1000)
