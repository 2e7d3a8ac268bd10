"""One objective and gradient on MovieLens 1M: the kernels beside the plain NumPy and SciPy form."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from benchmarks.common import median_seconds, movielens, parser, print_row
from solvers.compiled import serial_blas, use_threads
from solvers.method import Array
from solvers.sdp.descent import Point
from solvers.tasks import completion_problem

LAM = 0.1


def timed(work: Callable[[], object], threads: int) -> float:
    with serial_blas, use_threads(threads):
        return median_seconds(work, 3)


def timed_in_pairs(work: Callable[[], object]) -> float:
    """Seconds an evaluation when two threads each do their own: the most that these cores can give."""
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(timed, (work, work), (1, 1))) / 4


def main() -> None:
    pairs, ratings = movielens(parser(__doc__).parse_args().data, "ml-1m")
    users, items = (np.unique(ids, return_inverse=True)[1] for ids in pairs.T)
    known = sparse.csr_array((ratings, (users, items)))
    rows, cols, height = known.tocoo().row, known.indices, known.shape[0]
    problem = completion_problem(rows, cols, known.data, shape=known.shape, lam=LAM)

    def plain() -> tuple[float, Array]:
        left, right = factor[:height], factor[height:]
        errors = np.einsum("ij,ij->i", left[rows], right[cols]) - known.data
        weights = sparse.csr_array((LAM / 2 * errors, known.indices, known.indptr), shape=known.shape)
        value = np.vdot(factor, factor) + LAM / 2 * (errors @ errors)
        return value, factor + np.vstack([weights @ right, weights.T @ left])

    def compiled() -> tuple[float, Array]:
        point = Point(problem, problem.loss, factor)
        return point.value, point.gradient

    heads = ["plain, ms", "one thread", "two threads", "in pairs", "plain ÷ one", "one ÷ two", "one ÷ pairs"]
    print_row(["rank", *heads], header=True)
    for rank in (10, 20, 32):
        factor = np.random.default_rng(0).standard_normal((problem.n, rank))
        (value, gradient), (our_value, our_gradient) = plain(), compiled()
        assert np.isclose(value, our_value) and np.allclose(gradient, our_gradient)
        seconds = np.median(
            [
                [timed(plain, 1), timed(compiled, 1), timed(compiled, 2), timed_in_pairs(compiled)]
                for _ in range(41)
            ],
            axis=0,
        )
        ratios = seconds[0] / seconds[1], *(seconds[1] / seconds[2:])
        print_row([rank, *(f"{1e3 * each:.1f}" for each in seconds), *(f"{each:.2f}" for each in ratios)])


if __name__ == "__main__":
    main()
