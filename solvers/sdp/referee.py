"""When a semidefinite run is over. One rule serves every method: ``converged`` means a certified gap ≤ tol."""

import math
from typing import Any

import numpy as np

from solvers.compiled import work_clock
from solvers.driver import diverged, relative_gap
from solvers.lanczos import Lanczos
from solvers.limits import free_memory
from solvers.method import Array, Bound, Context, Iterate, Method, Referee, Restart, Verdict
from solvers.sdp import endings
from solvers.sdp.certificate import Certificate, certify, dual_weights
from solvers.sdp.descent import relative_gradient, squared_norm
from solvers.sdp.growth import missing_directions, used_columns, widened
from solvers.sdp.problem import SemidefiniteProblem

_PRECISION = 1e-7  # a gap this small that no longer shrinks is rounding error
_STALL_ITERATIONS = 50
_DISPLAY_STEPS = 24


class CertifyingReferee(Referee):
    """Certifies a run when it is near a stationary point, widens its factor, and notices when it stands still.

    A certificate costs many iterations' work, so the relative gradient decides when one is worth computing.
    The schedule depends on the iterates alone, never on the clock, so a seed fixes the result.
    """

    def __init__(self, problem: SemidefiniteProblem, method: Method, context: Context) -> None:
        self._problem, self._method, self._context = problem, method, context
        self._grows = context.rank is None and not method.finds_rank
        self._display_seed = int(context.rng.integers(2**32))
        self._certify_below = max(10 * context.tol, 1e-2 if self._grows else 1e-4)
        self._next_look = 0
        self._last_final: tuple[Iterate, Certificate] | None = None
        self._last_look = (0, math.inf)  # the iteration and the distance at the last look for a stall
        if problem.cost.floor >= 0 and not problem.loss.caps:
            self.bound = Bound(0.0, proved=True)

    def measure(self, iterate: Iterate) -> dict[str, float]:
        known = iterate.objective
        objective = self._problem.objective(iterate.state) if known is None else known
        return {"objective": objective, "rank": iterate.state.shape[1]}

    def review(self, iterate: Iterate, objectives: list[float], exhausted: bool) -> Verdict | Restart | None:
        iteration, objective = len(objectives) - 1, objectives[-1]
        self._accept(iterate.bound)
        if self._gap(objective) <= self._context.tol:
            return self._converged(objective)
        if self._method.other_problem:  # only the method can bound its own problem
            return self._stalled(iterate, objective, None) if exhausted else None
        if "gradient" in iterate.quantities:
            distance = max(iterate.quantities["gradient"], iterate.quantities.get("smoothing_error", 0.0))
        elif iteration >= self._next_look or exhausted:
            self._next_look = iteration + max(3, iteration // 25)
            distance = self._distance(iterate, objective)
        else:
            return None
        still = exhausted or self._stands_still(objectives, distance)
        if not still and (distance > self._certify_below or iterate.bound is not None):
            return None

        if still and objective > 100 * max(abs(objectives[0]), abs(min(objectives))):
            return self.conclude(iterate, objective, diverged(iteration))
        began = work_clock()
        weights = dual_weights(self._problem, iterate)
        certificate = self._certify(
            iterate, weights, objective, final=still or distance < 10 * self._context.tol
        )
        gap = self._gap(objective)
        if gap <= self._context.tol:
            return self._converged(objective)
        if self._grows and (wider := self._wider(iterate, weights, objective, certificate)) is not None:
            self._certify_below = min(0.5 * distance, max(0.3 * min(distance, 1e-2), 3 * self._context.tol))
            self._last_look = (iteration, math.inf)
            return Restart(wider, work_clock() - began)
        self._certify_below = distance * min(0.6, max(0.1, 0.8 * self._context.tol / gap))
        stuck = self._context.rank and self._lacks_rank(iterate, weights, certificate, margin=1000)
        if exhausted or stuck or (still and self._is_flat(objectives)):
            return self._stalled(iterate, objective, certificate)
        return None

    def conclude(self, iterate: Iterate, objective: float, verdict: Verdict) -> Verdict:
        certificate = None
        if verdict.status != "diverged" and not self._method.other_problem:
            certificate = self._certify(iterate, dual_weights(self._problem, iterate), objective, final=True)
        if self._gap(objective) <= self._context.tol:
            return self._converged(objective)
        return endings.cut_short(verdict, self._evidence(iterate, objective, certificate))

    def inspect(self, iterate: Iterate) -> tuple[dict[str, float], dict[str, Any]]:
        problem, rng = self._problem, np.random.default_rng(self._display_seed)
        weights = dual_weights(problem, iterate)
        bound = iterate.bound
        if not self._method.other_problem:
            allowance = 0.2 * max(self._context.tol, 1e-4) * abs(self.measure(iterate)["objective"])
            bound = certify(problem, weights, allowance, rng).bound
        history = self._lanczos(weights, rng).history()
        numbers = {
            "rank": used_columns(iterate.state).shape[1],
            "critical_gamma": history["highest"][-1] / 2,
            "ritz_max": history["highest"][-1],
            "ritz_max_error": history["highest_error"][-1],
            "ritz_min": history["lowest"][-1],
            "ritz_min_error": history["lowest_error"][-1],
            "lower_bound": -math.inf if bound is None else bound.value,
        }
        finite = {name: float(number) for name, number in numbers.items() if math.isfinite(number)}
        return finite, {"proved": bound is not None and bound.proved, "lanczos": history}

    def _lanczos(self, weights: Array, rng: np.random.Generator) -> Lanczos:
        start = rng.standard_normal(self._problem.n)
        return Lanczos(self._problem.gradient_operator(weights), start, _DISPLAY_STEPS).extend(_DISPLAY_STEPS)

    def _accept(self, bound: Bound | None) -> None:
        if bound is not None and (self.bound is None or bound.value > self.bound.value):
            self.bound = bound

    def _gap(self, objective: float) -> float:
        return math.inf if self.bound is None else relative_gap(objective, self.bound.value)

    def _certify(self, iterate: Iterate, weights: Array, objective: float, final: bool) -> Certificate:
        """Certify. Before the end a quick estimate will do, but a small problem keeps only proved bounds."""
        if self._last_final is not None and self._last_final[0] is iterate:
            return self._last_final[1]
        problem, tol = self._problem, self._context.tol
        allowance = 0.3 * max(tol, 1e-10 if final else 1e-3) * abs(objective)
        count = max(4, iterate.state.shape[1] // 2) if self._grows else 4
        certificate = certify(problem, weights, allowance, self._context.rng, count=count, prove=final)
        if final or certificate.bound.proved:
            self._accept(certificate.bound)
            self._last_final = iterate, certificate
        return certificate

    def _distance(self, iterate: Iterate, objective: float) -> float:
        """A cheap stand-in for the gap, for a method that reports no gradient."""
        problem, factor = self._problem, iterate.state
        weights = dual_weights(problem, iterate)
        distance = relative_gradient(problem.gradient_times(weights, factor), factor, objective)
        if problem.loss.smooth:
            return distance
        slack = problem.loss.slack(problem.measurements.measure(factor, factor), weights)
        return max(distance, slack / max(abs(objective), 1e-300))

    def _stands_still(self, objectives: list[float], distance: float) -> bool:
        """Whether a long stretch has passed without the distance halving."""
        iteration, (then, earlier) = len(objectives) - 1, self._last_look
        if distance > 0.5 * earlier and iteration < then + max(_STALL_ITERATIONS, then // 2):
            return False
        self._last_look = (iteration, distance)
        return distance > 0.5 * earlier

    def _is_flat(self, objectives: list[float]) -> bool:
        """Whether the last third of the run moved the objective by next to nothing, beside the gap."""
        recent = objectives[-max(_STALL_ITERATIONS, len(objectives) // 3) :]
        gap = min(1.0, self._gap(recent[-1]))
        return max(recent) - min(recent) <= max(1e-3 * gap**2, 1e-14) * abs(recent[-1])

    def _noise(self, factor: Array, weights: Array) -> float:
        """How far below zero G's eigenvalues can be only because the factor is not yet stationary."""
        return math.sqrt(
            squared_norm(self._problem.gradient_times(weights, factor)) / (squared_norm(factor) or 1)
        )

    def _wider(
        self, iterate: Iterate, weights: Array, objective: float, certificate: Certificate
    ) -> Array | None:
        problem, factor = self._problem, iterate.state
        harmless = 0.1 * self._context.tol * abs(objective) / (squared_norm(factor) or 1)
        used = used_columns(factor)
        missing = missing_directions(
            used, certificate.lowest, -max(harmless, 2 * self._noise(factor, weights))
        )
        rank = used.shape[1] + len(missing.values)
        if not len(missing.values) or rank > problem.n or problem.memory(rank) > free_memory():
            return None
        return widened(
            problem, problem.loss if problem.loss.smooth else problem.loss.smoothed(0.1), used, missing
        )

    def _lacks_rank(self, iterate: Iterate, weights: Array, certificate: Certificate, margin: float) -> bool:
        """Whether every column is in use and one more would help."""
        used = used_columns(iterate.state)
        missing = missing_directions(used, certificate.lowest, -margin * self._noise(iterate.state, weights))
        return used.shape == iterate.state.shape and len(missing.values) > 0

    def _converged(self, objective: float) -> Verdict:
        assert self.bound is not None
        return endings.converged(self._gap(objective), self.bound.proved, self._method)

    def _stalled(self, iterate: Iterate, objective: float, certificate: Certificate | None) -> Verdict:
        if self._gap(objective) <= _PRECISION:
            return self._converged(objective)
        return endings.stalled(self._evidence(iterate, objective, certificate))

    def _evidence(
        self, iterate: Iterate, objective: float, certificate: Certificate | None
    ) -> endings.Evidence:
        problem = self._problem
        weights = dual_weights(problem, iterate)
        gamma = iterate.quantities.get("gamma")
        top = 0.0 if gamma is None else float(self._lanczos(weights, self._context.rng).estimates()[0][-1])
        return endings.Evidence(
            gap=self._gap(objective),
            rank=iterate.state.shape[1],
            lacks_rank=certificate is not None and self._lacks_rank(iterate, weights, certificate, margin=10),
            gamma=gamma,
            critical_gamma=top / 2,
            disagreement=iterate.quantities.get("residual", 0.0) / (squared_norm(iterate.state) or 1),
            smooth=problem.loss.smooth,
            certifiable=problem.cost.floor > 0 or problem.measurements.cover() is not None,
        )
