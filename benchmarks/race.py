"""Is the race's clock fair? Each entry's time in a race, in every order, beside its time alone."""

import statistics
from collections import defaultdict
from dataclasses import replace
from itertools import permutations

from benchmarks.common import parser, print_row
from solvers.experiments import Race, Study

_REPEATS = 5
_RACES = (
    'task = "kernel"\ndata = "wine"\nrank = 10\nmax_iter = 200\nentries = ["bis", "bcd", "gd"]',
    'task = "kernel"\ndata = "adult_small"\nrank = 10\nmax_iter = 150\nentries = ["bis", "bcd", "lbfgs"]',
    'task = "completion"\ndata = "films_small"\nlam = 0.19\nrank = 10\nmax_iter = 40\nentries = ["bis", "agd"]',
    'task = "kolmogorov"\ndata = "films_small"\nn_events = 8\nlam = 30\nentries = ["dual", "sdr", "dmo"]',
)


def compare(study: Study) -> None:
    """Print a row for each entry. Solo runs and races alternate, so that both meet the same load."""
    orders = [replace(study, entries=order) for order in permutations(study.entries)]
    first = Race(study).finish()  # compiles
    alone, racing = defaultdict(list), defaultdict(list)
    for _ in range(_REPEATS):
        for name, experiment in first.experiments.items():
            alone[name].append(experiment.start(first.setup).finish().seconds)
        for number, order in enumerate(orders):
            race = Race(order)
            while not all(lane.over for lane in race.lanes):
                race.step()
            for lane in race.lanes:
                racing[lane.name, number].append(lane.seconds)
    for name, seconds in alone.items():
        solo = statistics.median(seconds)
        ratios = [statistics.median(racing[name, number]) / solo for number in range(len(orders))]
        where = f"{study.task}, {study.datasets[0].name}"
        print_row([where, name, f"{1e3 * solo:.1f}", len(orders), f"{min(ratios):.2f} to {max(ratios):.2f}"])


def main() -> None:
    """Measure every race."""
    arguments = parser(__doc__)
    arguments.add_argument("--races", type=int, default=len(_RACES), help="measure only the first few")
    count = arguments.parse_args().races
    print_row(["problem", "entry", "alone (ms)", "orders", "in a race ÷ alone"], header=True)
    for text in _RACES[:count]:
        compare(Study.from_toml(text))


if __name__ == "__main__":
    main()
