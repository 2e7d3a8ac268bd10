"""How fast files are read, how that scales, and how soon a file past a limit is refused.

Run ``python -m benchmarks.reading``. It makes its own files; ``--data`` adds MovieLens 1M. Unix only.
"""

import gzip
import io
import resource
import tempfile
import time
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import in_fresh_process, movielens, parser, peak_gigabytes, print_row
from solvers.data import read_ratings, read_table
from solvers.errors import InputError

MEMORY_CAP = 2 * 10**9
BOMB_MEGABYTES = 3000


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time that `work` takes."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return min(seconds)


def made_ratings(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    users, items = np.divmod(random.choice(25 * rows, rows, replace=False), 4000)
    stars, times = random.integers(1, 11, rows) / 2, random.integers(9 * 10**8, 10**9, rows)
    return pd.DataFrame({"user": users + 1, "item": items + 1, "rating": stars, "timestamp": times})


def made_table(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(rows, 20)).round(4)).add_prefix("x")
    return table.assign(colour=random.choice(["red", "green"], rows), label=random.choice(list("abc"), rows))


def against_pandas(folder: Path, data: Path | None) -> None:
    ratings = made_ratings(10**6)
    named = ratings.assign(user="u" + ratings["user"].astype(str), item="film " + ratings["item"].astype(str))
    cases: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "commas, header, timestamps": (ratings, {}),
        "tabs, three columns, no header": (ratings.iloc[:, :3], {"sep": "\t", "header": None}),
        "semicolons, decimal commas": (ratings, {"sep": ";", "decimal": ","}),
        "text ids": (named, {}),
    }
    if data:
        pairs, stars = movielens(data, "ml-1m")
        cases["MovieLens 1M as CSV"] = (
            pd.DataFrame(pairs, columns=["user", "item"]).assign(rating=stars),
            {},
        )
    print_row(["A million ratings", "`read_ratings`, s", "`pandas.read_csv`, s", "Ratio"], header=True)
    path = folder / "ratings.csv"
    for name, (frame, dialect) in cases.items():
        frame.to_csv(path, index=False, **dialect)
        ours, theirs = (
            cpu_seconds(partial(read_ratings, path)),
            cpu_seconds(partial(pd.read_csv, path, **dialect)),
        )
        print_row([name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"])


def cost(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Seconds to read `path`, and the gigabytes that it adds to the peak."""
    before = peak_gigabytes()
    read(path)
    added = peak_gigabytes() - before
    return cpu_seconds(partial(read, path), 3), added


def scaling(folder: Path) -> None:
    print_row(["Ten times the rows", "Seconds", "Ratio", "Added memory, MB", "Ratio"], header=True)
    for name, make, read, rows in [
        ("ratings", made_ratings, read_ratings, 200_000),
        ("table of 22 columns", made_table, read_table, 30_000),
    ]:
        costs = []
        for size in (rows, 10 * rows):
            make(size).to_csv(folder / "scaled.csv", index=False)
            costs.append(in_fresh_process(cost, read, folder / "scaled.csv")[0])
        (seconds, memory), (more_seconds, more_memory) = costs
        times = [f"{seconds:.2f} → {more_seconds:.2f}", f"{more_seconds / seconds:.1f}"]
        sizes = [f"{1000 * memory:.0f} → {1000 * more_memory:.0f}", f"{more_memory / memory:.1f}"]
        print_row([f"{name}, from {rows:,} rows", *times, *sizes])


def oversized_files(folder: Path) -> dict[str, Path]:
    """Write one file past each limit."""
    megabyte = b"1,2,3,4\n" * 2**17
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**4)}
    )
    contents = {
        "gzip of 3 GB": gzip.compress(megabyte) * BOMB_MEGABYTES,
        "CSV of 210 million cells": gzip.compress((b"0," * 999 + b"0\n") * 1000) * 210,
        "LIBSVM with index 2 billion": b"1 1:1 2000000000:1\n-1 2:1\n",
        "Matrix Market, dense 10⁵ × 10⁵": b"%%MatrixMarket matrix array real general\n100000 100000\n1\n",
        "Matrix Market, 10¹⁰ entries": b"%%MatrixMarket matrix coordinate real general\n9 9 10000000000\n1 1 1\n",
        "npy that declares 80 GB": header.getvalue(),
    }
    paths = {name: folder / f"oversized{place}" for place, name in enumerate(contents)}
    for name, content in contents.items():
        paths[name].write_bytes(content)
    for name, member in [("zip of 600 MB", "data.csv"), ("xlsx of 600 MB", "xl/workbook.xml")]:
        paths[name] = folder / name
        with (
            zipfile.ZipFile(paths[name], "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open(member, "w") as stream,
        ):
            for _ in range(600):
                stream.write(megabyte)
    paths["plain file of 600 MB"] = folder / "plain"
    with paths["plain file of 600 MB"].open("wb") as plain:
        plain.truncate(600 * 2**20)
    return paths


def refusal(path: Path) -> tuple[float, str]:
    """Processor seconds until `path` is refused under the memory cap, and the message."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    began = time.process_time()
    try:
        read_table(path)
    except InputError as error:
        return time.process_time() - began, str(error)
    return time.process_time() - began, "read"


def limits(folder: Path) -> None:
    print_row(["Past a limit", "Refused after, s", "Peak memory, GB", "Names the limit"], header=True)
    for name, path in oversized_files(folder).items():
        (seconds, message), peak = in_fresh_process(refusal, path)
        print_row([name, f"{seconds:.2f}", f"{peak:.2f}", "yes" if "limit" in message else message])


def main() -> None:
    data = parser(__doc__).parse_args().data
    with tempfile.TemporaryDirectory() as folder:
        for section in (partial(against_pandas, data=data), scaling, limits):
            section(Path(folder))
            print()


if __name__ == "__main__":
    main()
