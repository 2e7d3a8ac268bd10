"""The default: the fastest route to a certified answer. SDPLR with a preconditioner."""

from collections.abc import Iterator

from solvers.method import About, Array, Context, Iterate, Method
from solvers.sdp import sources
from solvers.sdp.descent import GRADIENT, Smoothing
from solvers.sdp.problem import SemidefiniteProblem
from solvers.sdp.quasi_newton import MEMORY, quasi_newton_iterates


def auto(problem: SemidefiniteProblem, start: Array, context: Context) -> Iterator[Iterate]:
    smoothing = Smoothing.of(problem, context)
    return quasi_newton_iterates(problem, start, smoothing, MEMORY.default, precondition=True)


METHOD = Method(
    name="auto",
    title="Auto",
    iterate=auto,
    quantities=(GRADIENT,),
    about=About(
        idea="L-BFGS, with each row's step scaled by how tightly the data holds that row, and with multipliers "
        "for non-smooth losses. It starts at a low rank. Where the certificate finds a negative eigenvalue of "
        "the gradient, the eigenvector becomes a new column.",
        update=(
            r"X_k=X_{k-1}-\alpha\,H_k\big[G\,X_{k-1}\big],\qquad H_0\approx(\text{the Hessian's row blocks})^{-1}",
            r"X\leftarrow[\,X,\ \beta v\,]\quad\text{if }Gv=\theta v\text{ with }\theta<0",
        ),
        cost="As L-BFGS, plus the preconditioner: O((edges + measurements + n r) · r).",
        source=f"Ours, on the lines of {sources.BURER_MONTEIRO}.",
    ),
)
