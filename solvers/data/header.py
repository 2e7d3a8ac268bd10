"""Tell a row of column names from a row of data."""

import re
from itertools import pairwise

from solvers.data import vocabulary
from solvers.data.cells import Row, is_number, is_word, key_of
from solvers.data.grid import listed
from solvers.errors import InputError

_YEARS = range(1800, 2101)


def is_header(first: Row, body: list[Row], numeric: list[int], line: int) -> bool:
    """Judge the `first` row against the rows below it, whose `numeric` places hold numbers."""
    has_link = any(key_of(cell) in vocabulary.LINKS for cell in first)
    if not body:
        return not has_link and not any(map(is_number, first))
    if not numeric:
        recurs = any(cell and any(row[place] == cell for row in body) for place, cell in enumerate(first))
        return not recurs and not has_link
    words = [first[place] for place in numeric if is_word(first[place])]
    places = [place for place in numeric if is_number(first[place])]
    if len(words) > len(places):
        return True
    if places and _numbers_name_columns(first, body, places):
        return True
    if has_link or all(re.fullmatch(r"[0-9]{4,}[A-Za-z]", word) for word in words):  # an ISBN is data
        return False
    raise InputError(
        f"Line {line} has both words ({listed(words)}) and numbers above columns of numbers. "
        "Correct it, or set header to say whether it names the columns.",
        "header",
    )


def _rises(cells: list[str]) -> bool:
    try:
        return all(a < b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells))
    except ValueError:
        return False


def _numbers_name_columns(first: Row, body: list[Row], places: list[int]) -> bool:
    """Recognise item ids, years, wavelengths, or the 0, 1, 2 of an exported array."""
    top = [first[place] for place in places]
    below = [[row[place] for place in places] for row in body[:30]]
    if len(top) >= 8 and _rises(top) and not any(map(_rises, below)):
        return True
    if len(set(top)) < len(top) or not all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in top):
        return False
    headings = [(place, cell) for place, cell in enumerate(first) if key_of(cell) in vocabulary.HEADINGS]
    if headings and not any(row[place] == cell for row in body for place, cell in headings):
        return True
    if len(top) < 2:
        return False
    ids = [int(cell) for cell in top]
    cells = [cell for row in below for cell in row if cell]
    foreign = len(set(top) - set(cells)) > len(top) / 2
    if not first[0] and all(row[0] for row in body) and (foreign or _rises(top)):
        return True
    if all(number in _YEARS for number in ids):
        return sum(cell.isdecimal() and int(cell[:9]) in _YEARS for cell in cells) < len(cells) / 10
    fractional = sum(bool(re.search("[.,]0*[1-9]", cell)) for cell in cells) > 0.7 * len(cells)
    if ids == list(range(len(ids))):
        return fractional or (len(ids) > 3 and (foreign or sum(map(_rises, below)) < len(below) / 4))
    return len(ids) > 2 and _rises(top) and is_word(first[0]) and fractional and foreign


def is_subheading(row: Row, numeric: list[int]) -> bool:
    """Recognise, just under a header, a row of units or the index name that pandas writes there."""
    if not numeric or not any(row) or any(map(is_number, row)):
        return False
    if not any(row[1:]):
        return key_of(row[0]) in vocabulary.HEADINGS
    units = [cell for place in numeric if is_word(cell := row[place]) or cell == "-"]
    if not any(is_word(cell) for place, cell in enumerate(row) if place not in numeric):
        return len(units) > len(numeric) / 2 and len(row) > 1
    return len(numeric) > 1 and sum(map(is_word, units)) > len(numeric) / 2
