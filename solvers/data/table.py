"""Read a table of points: decide which columns are names, labels and features."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from solvers.data import vocabulary
from solvers.data.arrays import densified
from solvers.data.containers import Table
from solvers.data.formats import naming, parse
from solvers.data.grid import Column, Grid, Record, count, listed
from solvers.data.options import checked
from solvers.data.source import MAX_BYTES, Source, check_cells, load
from solvers.errors import InputError

TABLE_OPTIONS = ("label", "row_names", "drop", "categorical", "missing")
_MOST_CATEGORIES = 50
_SENTINELS = (-9999, -999, -99, 999, 9999)


def read_table(
    source: Source, *, name: str | None = None, max_bytes: int = MAX_BYTES, **options: Any
) -> Table:
    """Read points from CSV or other delimited text, xlsx, ARFF, LIBSVM, npy, npz or a zip of pictures.

    Parameters
    ----------
    source : path or bytes
        The file, which may be compressed. Its content decides the format.
    name : str, optional
        What to call the file in messages.
    max_bytes : int
        The largest size allowed, once unpacked.
    **options
        Each overrules one guess. ``label`` and ``row_names`` name a column, or none with ``""``; ``drop`` and
        ``categorical`` list columns; ``missing`` is a further marker of gaps. ``encoding``, ``separator``,
        ``decimal``, ``header``, ``skip_rows``, ``sheet`` and ``member`` say how the file is laid out.

    Raises
    ------
    InputError
        If the file is wrong or ambiguous. Its ``parameter`` is the option that would settle it.

    Examples
    --------
    >>> table = read_table(b"name;height;class\\nAda;1,62;a\\nBo;1,8;b\\n")
    >>> table.features["height"].to_dict(), table.reading["label"]
    ({'Ada': 1.62, 'Bo': 1.8}, 'class')
    """
    record = Record(checked(options, TABLE_OPTIONS))
    with naming(name):
        return to_table(parse(load(source, max_bytes), record, max_bytes), record)


def to_table(grid: Grid, record: Record) -> Table:
    """Give a parsed file's columns their roles."""
    if grid.shape:
        grid = densified(grid, grid.shape, record)
    chosen = {**grid.roles, **record.options}
    dropped = [grid.column(name, "drop") for name in chosen.get("drop", [])]
    categorical = [grid.column(name, "categorical") for name in chosen.get("categorical", [])]
    label, names = (
        grid.column(chosen[key], key) if chosen.get(key) else None for key in ("label", "row_names")
    )
    if label in dropped and "label" not in record.options:
        label = None
    taken = {*dropped, label, names}
    free = [column for column in grid.columns if column not in taken]

    identifiers = [column for column in free if column not in categorical and _is_identifier(column, grid)]
    if "row_names" not in chosen:
        names = next((column for column in identifiers if _can_name_rows(column)), None)
    if extra := [column for column in identifiers if column is not names]:
        if "drop" not in chosen:
            dropped += extra
            record.notes.append(f"Left out as ids, not measurements: {listed(c.name for c in extra)}.")
        elif "drop" in record.options:
            record.notes.append(f"Not dropped, though they look like ids: {listed(c.name for c in extra)}.")
    taken = {*dropped, names}
    free = [column for column in free if column not in taken]
    if "label" not in chosen:
        label = _guess_label([column for column in free if not column.is_empty and column not in categorical])

    index = _row_names(names, grid, record)
    features = _features([column for column in free if column is not label], categorical, grid, record)
    features.index = index
    labels, shade = _labels(label, index, record)
    record.reading |= {
        "label": label.name if label else "",
        "row_names": names.name if names else "",
        "drop": [column.name for column in dropped],
    }
    record.reading |= {
        key: record.options[key] for key in ("categorical", "missing") if key in record.options
    }
    whole_pictures = grid.image_shape and features.shape[1] == np.prod(grid.image_shape)
    values = features.to_numpy()
    indicators = bool(((values == 0) | (values == 1)).all())
    return Table(
        features,
        labels,
        record.notes,
        record.reading,
        common_scale=indicators or bool(grid.image_shape),
        image_shape=grid.image_shape if whole_pictures else None,
        shade=shade,
    )


def _is_identifier(column: Column, grid: Grid) -> bool:
    rows, first = len(column), column is grid.columns[0]
    if len(grid.columns) == 1 or column.is_empty or " ".join(column.words) in vocabulary.LABELS:
        return False
    if column.is_word.any():
        named = " ".join(column.words) in vocabulary.ROW_NAMES or column.words[-1:] == ["id"]
        if named and 2 * column.distinct > rows:
            return True
        return column.is_text and column.distinct == rows and (first or rows >= 10)
    if column.name == "#" and column.is_whole:
        return True
    if not (first or column.words) or not column.is_whole:
        return False
    if column.words[-1:] == ["id"]:
        return column.words[0] not in vocabulary.LABELS
    if " ".join(column.words) in vocabulary.ROW_NAMES:
        return column.distinct == rows
    if not first:
        return False
    if column.unnamed and not grid.columns[1].unnamed:  # the blank heading of an exported index
        return True
    is_axis = column.words == ["x"] and grid.columns[1].words == ["y"]
    if column.counts_rows and len(grid.columns) > 2 and not is_axis:
        return rows >= 20 or (rows >= 5 and bool((np.diff(column.numbers) == 1).all()))
    serial_numbers = rows >= 50 and column.distinct > 0.9 * rows and np.median(column.known) > 1e5
    return bool(column.unnamed and serial_numbers)


def _can_name_rows(column: Column) -> bool:
    return column.distinct == len(column) and not column.blank().any()


def _row_names(column: Column | None, grid: Grid, record: Record) -> pd.Index:
    if column is None:
        return pd.RangeIndex(len(grid.lines))
    index = pd.Index(column.ids(), name=None if column.unnamed else column.name)
    if index.has_duplicates:
        raise InputError(
            f"{grid.where(column, int(index.duplicated().argmax()))}, the name of an earlier row too. "
            "Make the names differ, or take the row names from another column.",
            "row_names",
        )
    record.notes.append(f"{column.name!r} holds the row names, and is not a feature.")
    return index


def _could_be_classes(column: Column) -> bool:
    if not 2 <= column.distinct <= max(2, len(column) * 2 // 3):
        return False
    if column.is_text:
        return column.distinct <= max(_MOST_CATEGORIES, len(column) // 10)
    compact = column.is_whole and np.ptp(column.known) <= 2 * column.distinct
    return bool(compact and column.distinct <= min(_MOST_CATEGORIES, len(column) // 2))


def _guess_label(columns: list[Column]) -> Column | None:
    """Go by name; failing that, take a first or last column with few values."""
    if len(columns) < 2:
        return None
    by_name = {" ".join(word for word in c.words if word not in ("id", "name")): c for c in reversed(columns)}
    for name in vocabulary.LABELS:
        column = by_name.get(name)
        if column and (name in vocabulary.LABELS[:3] or _could_be_classes(column)):
            is_coordinate = name == "y" and "x" in by_name and not column.is_text and column.distinct > 2
            if not is_coordinate:
                return column
    ends = [column for column in (columns[-1], columns[0]) if _could_be_classes(column)]
    for column in ends:
        flag = set(column.categories().dropna().str.lower()) <= {"true", "false"} if column.is_text else False
        if column.is_text and not (flag and not column.unnamed):
            return column
    ends = [column for column in ends if not column.is_text]
    if not ends:
        return None
    if ends[0].unnamed:
        grouped = [column for column in ends if np.count_nonzero(np.diff(column.known)) < column.distinct]
        return (grouped or ends)[0]
    return (
        columns[-1] if [column for column in columns if _could_be_classes(column)] == columns[-1:] else None
    )


def _folded(value: str) -> str:
    """Ignore letter case and a closing full stop, except in codes so short that a may differ from A."""
    return unicodedata.normalize("NFKC", value).casefold().removesuffix(".") if len(value) > 2 else value


def _categories(column: Column, record: Record) -> pd.Series:
    """Return a column's values, with spellings that differ only in letter case made one."""
    values = column.categories()
    if not column.is_text:
        return values
    commonest: dict[str, str] = {}
    spellings = {value: commonest.setdefault(_folded(value), value) for value in values.value_counts().index}
    if merged := [value for value, usual in spellings.items() if value != usual]:
        record.notes.append(f"In {column.name!r}, {listed(merged)} joined a near-identical spelling.")
        return values.map(spellings)
    return values


def _labels(
    column: Column | None, index: pd.Index, record: Record
) -> tuple[pd.Series | None, pd.Series | None]:
    """Return the classes or, for a continuous target, the shade."""
    if column is None:
        record.notes.append("No column is taken as the class label.")
        return None, None
    complete = len(column.known) == len(column) and np.isfinite(column.known).all()
    if complete and not column.is_whole and column.distinct > min(_MOST_CATEGORIES, len(column) // 2):
        record.notes.append(f"{column.name!r} is continuous, so it colours the points and gives no classes.")
        return None, pd.Series(column.numbers, index=index, name=column.name)
    labels = _categories(column, record).set_axis(index).rename(column.name)
    record.notes.append(f"{column.name!r} is the class label, with {count(labels.nunique(), 'class')}.")
    if unlabelled := int(labels.isna().sum()):
        record.notes.append(f"The label is missing in {count(unlabelled, 'row')}.")
    return labels, None


def _holds_categories(column: Column) -> bool:
    """Tell codes such as 1, 2, 3+ from measurements with a few stray words, which must be corrected."""
    words = int(column.is_word.sum())
    if column.is_text or words < 2 or words <= (words + len(column.known)) / 10:
        return column.is_text
    numbers = pd.unique(column.known)
    return column.distinct - len(numbers) > 3 or (
        len(numbers) <= 10 and bool((numbers == numbers.round()).all())
    )


def _encode(column: Column, forced: bool, record: Record) -> dict[str, np.ndarray]:
    """Turn a text column into numbers; into none, if nearly every row has a text of its own."""
    values = _categories(column, record)
    levels = sorted(values.dropna().unique())
    if not forced and all(level.lower() in vocabulary.TRUTH for level in levels):
        record.notes.append(f"{column.name!r} is true or false, and became 1 or 0.")
        return {column.name: values.str.lower().map(vocabulary.TRUTH).to_numpy(float)}
    if not forced and len(levels) == 1 and not values.hasnans:
        record.notes.append(f"Left out {column.name!r}, which has the same text in every row.")
        return {}
    if not forced and len(levels) > min(2 * _MOST_CATEGORIES, max(10, len(column) // 2)):
        record.notes.append(
            f"Left out {column.name!r}: its {len(levels):,} different texts are too many for categories. "
            "List it under categorical to keep it."
        )
        return {}
    check_cells(len(column), len(levels))
    gaps = f" Its {count(int(values.isna().sum()), 'missing cell')} set none." if values.hasnans else ""
    record.notes.append(f"{column.name!r} became {count(len(levels), 'indicator column')}.{gaps}")
    codes = pd.Categorical(values, levels).codes
    return {f"{column.name} = {level}": codes == code for code, level in enumerate(levels)}


def _features(columns: list[Column], categorical: list[Column], grid: Grid, record: Record) -> pd.DataFrame:
    parts: list[tuple[str, np.ndarray]] = []
    for column in columns:
        if (np.isnan(column.numbers) | column.marked).all() and not column.is_word.any():
            record.notes.append(f"Left out {column.name!r}, which is empty.")
        elif column in categorical or _holds_categories(column):
            parts += _encode(column, column in categorical, record).items()
            check_cells(len(column), len(parts))
        else:
            parts.append((column.name, grid.numbers(column, "list the column under drop or categorical")))
            _note_oddities(column, record)
    if not parts:
        raise InputError(
            f"No column is left to use as a feature, among {listed(c.name for c in grid.columns)}. "
            "A table needs numbers or categories; check the separator and the columns' roles.",
            "separator" if len(grid.columns) == 1 else "drop",
        )
    matrix = np.empty((len(grid.lines), len(parts)), order="F")
    filled = {}
    for target, (name, values) in zip(matrix.T, parts, strict=True):
        target[:] = values
        if (gaps := np.isnan(target)).any():
            target[gaps] = np.median(target[~gaps])
            filled[name] = int(gaps.sum())
    if filled:
        cells = count(sum(filled.values()), "missing cell")
        record.notes.append(f"Filled {cells} with the column's median, in {listed(filled)}.")
    return pd.DataFrame(matrix, columns=[name for name, _ in parts], copy=False)


def _note_oddities(column: Column, record: Record) -> None:
    if unit := column.unit:
        record.notes.append(f"{column.name!r} is read as numbers, without the unit {unit!r}.")
    if column.marked.any():
        return
    for extreme in {column.known.min(), column.known.max()}.intersection(_SENTINELS):
        others = column.known[column.known != extreme]
        if len(others) and abs(extreme) > 3 * np.abs(others).max():
            record.notes.append(f"{column.name!r} holds {extreme:g}. If that marks a gap, set missing to it.")
