"""Excel workbooks."""

import io
import warnings
import zipfile
from typing import Any

import pyarrow as pa

from solvers.data.cells import guess_decimal
from solvers.data.encoding import tidy
from solvers.data.grid import Grid, Record, listed
from solvers.data.layout import SAMPLE_ROWS, find_layout, gather, to_grid
from solvers.data.source import Archive, check_cells, damaged
from solvers.errors import unknown


def _open(archive: Archive) -> Any:
    from openpyxl import load_workbook

    # openpyxl unpacks without a bound, so it gets a copy that is unpacked already.
    unpacked = io.BytesIO()
    with zipfile.ZipFile(unpacked, "w") as copy:
        for name in dict.fromkeys(member.filename for member in archive.members):
            copy.writestr(name, archive.read(name))
    return load_workbook(unpacked, read_only=True, data_only=True, keep_links=False)


def _values(sheet: Any, most: int | None = None) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the declared ones are often wrong
    rows, width = [], 0
    for row in sheet.iter_rows(values_only=True, max_row=most):
        used = len(row) if row.count(None) < len(row) else 0
        while used and row[used - 1] is None:
            used -= 1
        rows.append(tuple(row[:used]))
        if used > width or len(rows) % 1000 == 0:
            width = max(width, used)
            check_cells(len(rows), width, 100)
    return rows


def _choose_sheet(book: Any, record: Record) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    record.choices["sheet"] = list(sheets)
    name = record.options.get("sheet")
    if name is None:
        visible = [title for title in sheets if sheets[title].sheet_state == "visible"] or list(sheets)
        sizes = {title: sum(map(len, _values(sheets[title], 50))) for title in visible}
        name = next(title for title in visible if 4 * sizes[title] >= max(sizes.values()))  # not a cover page
        if others := [title for title in sheets if title != name]:
            record.notes.append(f"Read the sheet {name!r}. The workbook also has {listed(others)}.")
    elif name not in sheets:
        raise unknown("sheet", name, sheets, "sheet")
    record.reading["sheet"] = name
    return sheets[name]


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value).replace(".", decimal)
    return "" if value is None else tidy(str(value)).strip()


def read_workbook(archive: Archive, record: Record) -> Grid:
    """Parse one sheet of an xlsx file. Formulas give the values that were saved with them."""
    with damaged("workbook"), warnings.catch_warnings(action="ignore"):
        values = _values(_choose_sheet(_open(archive), record))
    width = max(map(len, values), default=0)
    typed_as_text: list[list[str]] = [[] for _ in range(width)]
    for row in values:
        for place, value in enumerate(row):
            if isinstance(value, str):
                typed_as_text[place].append(tidy(value).strip())
    decimal = record.options.get("decimal") or guess_decimal(
        [pa.array(c, pa.string()) for c in typed_as_text]
    )
    record.reading["decimal"] = decimal
    rows = [
        [_text(value, decimal) for value in row] + [""] * (width - len(row)) if row else [] for row in values
    ]
    record.first_rows = rows[: SAMPLE_ROWS + record.options.get("skip_rows", 0)]
    layout = find_layout(record.first_rows, record)
    columns, lines = gather(enumerate(rows[layout.start :], layout.start + 1), layout.width, record)
    return to_grid(columns, lines, layout.names, record)
