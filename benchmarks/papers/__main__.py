"""Reproduce the five papers' tables and figures. Studies resume, so an interrupted command loses little."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning

from benchmarks.common import parser
from benchmarks.papers import bcd, biconvex, kolmogorov, studies
from solvers import InputError
from solvers.experiments import Results, paper_table

FUNCTIONS: dict[str, Callable[[studies.Request], None]] = {
    "bcd_losses": bcd.losses,
    "bcd_out_of_sample": bcd.out_of_sample,
    "kolmogorov_descent": kolmogorov.descent,
    "kolmogorov_lanczos": kolmogorov.lanczos,
    "kolmogorov_relations": kolmogorov.relations,
    "kolmogorov_svdpp": kolmogorov.svdpp,
}
FIGURES: dict[str, Callable[[Results, Path], None]] = {
    "small_sets": bcd.convergence,
    "bcd_adult": bcd.convergence,
    "bcd_size": bcd.slopes,
    "aagd_adult": biconvex.aagd,
    "bis_gamma": biconvex.gamma,
    "kolmogorov_training": kolmogorov.training,
    **{
        name: partial(biconvex.convergence, name)
        for name in studies.FILES
        if name.startswith(("aagd_mvu", "bis_adult", "bis_movielens", "bis_faces"))
    },
}
NAMES = sorted([*studies.FILES, *FUNCTIONS])


def reproduce(name: str, request: studies.Request) -> None:
    """Print one item's tables, and save its pictures."""
    if name in FUNCTIONS:
        return FUNCTIONS[name](request)
    results = studies.run(name, request)
    for metric in results.headline:
        print(paper_table(results, metric).to_markdown())
    print(*(f"{problem}\n" for problem in results.problems()), sep="\n")
    if name in FIGURES:
        FIGURES[name](results, request.out)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "names", nargs="*", help=f"names, or their beginnings; by default all: {', '.join(NAMES)}"
    )
    arguments.add_argument("--repeats", type=int, help="in place of each protocol's own")
    arguments.add_argument("--out", type=Path, default=Path("papers-results"), help="for runs and pictures")
    arguments.add_argument("--workers", type=int, default=1, help="processes; more than 1 disturbs the times")
    given = arguments.parse_intermixed_args()
    if given.data is None or not given.data.is_dir():
        arguments.error("--data must name the folder of data sets")
    if given.repeats is not None and given.repeats < 1:
        arguments.error("--repeats must be at least 1")
    chosen: list[str] = []
    for asked in given.names or NAMES:
        found = [asked] if asked in NAMES else [name for name in NAMES if name.startswith(asked)]
        chosen += found or arguments.error(f"nothing is called {asked}; choose from {', '.join(NAMES)}")
    warnings.simplefilter("ignore", ConvergenceWarning)  # BCD stalls on the hinge loss, as the page reports
    given.out.mkdir(parents=True, exist_ok=True)
    request, missed = studies.Request(given.data, given.out, given.repeats, given.workers), []
    for name in dict.fromkeys(chosen):
        print(f"\n## {name}\n", flush=True)
        try:
            reproduce(name, request)
        except (InputError, FileNotFoundError, ModuleNotFoundError) as error:
            print(f"Not run: {error}")
            missed.append(name)
    if missed:
        arguments.exit(1, f"Not run: {', '.join(missed)}.\n")


if __name__ == "__main__":
    main()
