"""NumPy's npy and npz files. Pickled objects are never loaded."""

import io
import math
from typing import Any

import numpy as np

from solvers.data.grid import Column, Grid, Record, listed, numbered_columns
from solvers.data.source import MAX_CELLS, Archive, check_cells, damaged
from solvers.errors import InputError, unknown


def load_array(content: bytes) -> np.ndarray:
    """Load an npy file, after checking the size that its header declares."""
    with damaged("NumPy file"):
        stream = io.BytesIO(content)
        first_version = np.lib.format.read_magic(stream) == (1, 0)
        read_header = (
            np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise InputError(
                "The array holds pickled Python objects, which can run code and are never loaded. "
                "Save it with a numeric or str dtype."
            )
        if dtype.kind == "c":
            raise InputError("The array holds complex numbers. Save its real and imaginary parts as columns.")
        check_cells(math.prod(shape[:1]), math.prod(shape[1:]))
        if math.prod(shape) * dtype.itemsize > len(content):
            raise ValueError(f"it declares the shape {shape}")
        return np.load(io.BytesIO(content), allow_pickle=False)


def matrix_grid(array: np.ndarray, record: Record) -> Grid:
    """Take an array's first axis as rows. A stack of matrices is a set of pictures."""
    if not array.ndim or not array.size:
        return Grid([], [])
    lines = range(1, len(array) + 1)
    if array.dtype.names:
        if array.ndim > 1 or any(array[name].ndim > 1 for name in array.dtype.names):
            raise InputError("The array's records are nested. Save a plain two-dimensional array.")
        return Grid([Column(name, array[name], record) for name in array.dtype.names], lines)
    columns = numbered_columns(np.asfortranarray(array.reshape(len(array), -1)), record)
    image_shape = (array.shape[1], array.shape[2]) if array.ndim == 3 else None
    return Grid(columns, lines, {"label": "", "row_names": "", "drop": []}, image_shape)


def sparse_grid(matrix: Any, record: Record) -> Grid:
    """List the stored entries of a SciPy sparse matrix, counting from 1."""
    entries = matrix.tocoo()
    parts = {"row": entries.row + 1, "column": entries.col + 1, "value": entries.data}
    columns = [Column(name, values, record) for name, values in parts.items()]
    roles = {"layout": "long", "user": "row", "item": "column", "rating": "value"}
    return Grid(columns, range(1, entries.nnz + 1), roles, shape=entries.shape)


def densified(grid: Grid, shape: tuple[int, int], record: Record) -> Grid:
    """Turn the result of `sparse_grid` into the whole matrix."""
    check_cells(*shape)
    rows, columns, values = (column.numbers for column in grid.columns)
    matrix = np.zeros(shape, order="F")
    np.add.at(matrix, (rows.astype(int) - 1, columns.astype(int) - 1), values)
    record.notes.append("Entries that the sparse matrix leaves out are 0.")
    return matrix_grid(matrix, record)


def _scipy_sparse(arrays: dict[str, np.ndarray]) -> Any:
    from scipy import sparse

    if int(arrays["shape"].max()) > MAX_CELLS:
        raise InputError(f"The sparse matrix is over the limit of {MAX_CELLS:,} rows or columns.")
    checked = io.BytesIO()
    np.savez(checked, allow_pickle=False, **arrays)
    checked.seek(0)
    matrix = sparse.load_npz(checked)
    if matrix.format in ("csr", "csc", "bsr"):
        matrix.check_format()
    return matrix


def _labels_for(name: str, arrays: dict[str, np.ndarray]) -> str | None:
    """Find the array that holds the classes of the rows of `name`: y_train for X_train."""
    height = len(arrays[name])
    fitting = [
        key for key, array in arrays.items() if key != name and array.shape in ((height,), (height, 1))
    ]
    named = [key for key in fitting if key.lower().startswith(("y", "label", "target", "class"))] or fitting
    alike = [key for key in named if key.partition("_")[2] == name.partition("_")[2]] or named
    return alike[0] if len(alike) == 1 else None


def read_npz(archive: Archive, record: Record) -> Grid:
    """Take equally long vectors as columns, or else the largest matrix with its labels."""
    arrays = {name.removesuffix(".npy"): load_array(archive.read(name)) for name in archive.names}
    if {"format", "shape", "data"} <= arrays.keys():
        record.notes.append("The file holds a SciPy sparse matrix. Rows and columns count from 1.")
        with damaged("sparse matrix"):
            return sparse_grid(_scipy_sparse(arrays), record)
    arrays = {name: array for name, array in arrays.items() if array.ndim and array.size}
    if not arrays:
        return Grid([], [])
    record.choices["member"] = list(arrays)
    name = record.options.get("member")
    shapes = {array.shape for array in arrays.values()}
    if name is None and len(arrays) > 1 and len(shapes) == 1 and len(shape := shapes.pop()) == 1:
        record.notes.append(f"The arrays {listed(arrays)} are the columns.")
        return Grid([Column(key, array, record) for key, array in arrays.items()], range(1, shape[0] + 1))
    if name is None:
        name = max(arrays, key=lambda key: arrays[key].size)
    elif name not in arrays:
        raise unknown("array", name, arrays, "member")
    record.reading["member"] = name
    grid = matrix_grid(arrays[name], record)
    if labels := _labels_for(name, arrays):
        columns = [*grid.columns, Column(labels, arrays[labels].ravel(), record)]
        grid = Grid(columns, grid.lines, {**grid.roles, "label": labels}, grid.image_shape)
    unused = [key for key in arrays if key not in (name, labels)]
    record.notes.append(f"Read the array {name!r}" + (f", and not {listed(unused)}." if unused else "."))
    return grid
