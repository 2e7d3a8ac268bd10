"""The rules for γ, safeguarded and as printed."""

import numpy as np
import pytest

from solvers import Run, solve
from tests.sdp.oracle import Case, excess, optimum

RULES = ["spectral", "heuristic1", "heuristic2", "lipschitz"]


def critical(case):
    problem = case.problem()
    factor = solve(problem, tol=1e-7, random_state=0).factor
    weights = problem.loss.weights(problem.measurements.measure(factor, factor))
    return np.linalg.eigvalsh(problem.gradient_matrix(weights))[-1] / 2


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("extrapolate", [True, False])
@pytest.mark.parametrize(
    "case",
    [Case("square"), Case("squared_hinge", "signed", 1), Case("square", "binary", 2), Case(lam=1.0)],
    ids=str,
)
def test_safeguarded_rule_reaches_the_optimum(rule, extrapolate, case):
    result = solve(case.problem(), "bis", gamma=rule, extrapolate=extrapolate, random_state=0)
    assert abs(excess(result.objective, optimum(case))) <= 1e-4
    assert result.trace.gamma.iloc[-1] >= critical(case)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("loss", ["hinge", "l1", "linear"])
def test_safeguarded_rule_on_the_other_losses(rule, loss):
    result = solve(Case(loss).problem(), "bis", gamma=rule, max_iter=3000, random_state=0)
    assert abs(excess(result.objective, optimum(Case(loss)))) <= 1e-2


@pytest.mark.parametrize("rule", ["heuristic1", "heuristic2"])
@pytest.mark.parametrize("seed", range(3))
def test_printed_heuristic_freezes_and_is_told_so(rule, seed):
    case = Case(seed=seed)
    result = solve(case.problem(), "bis", gamma=rule, safeguard=False, rank=8, random_state=seed)
    assert (result.status, result.reason) == ("stalled", "frozen")
    assert "safeguard" in result.message
    assert excess(result.objective, optimum(case)) > 1e-4
    assert result.trace.residual.iloc[-1] < 1e-8


def test_the_critical_penalty_is_sharp():
    case = Case()
    above, below = (
        solve(case.problem(), "bis", gamma=share * critical(case), rank=8, random_state=0)
        for share in (1.2, 0.7)
    )
    assert above.status == "converged"
    assert below.reason in ("split", "diverged")
    assert np.isfinite(below.factor).all()


def test_the_printed_lipschitz_bound_fails_at_small_lambda():
    result = solve(Case(lam=1.0).problem(), "aagd", safeguard=False, rank=8, random_state=0)
    assert result.reason in ("split", "diverged")


def test_momentum_saves_iterations():
    with_it, without = (
        solve(Case().problem(), "bis", extrapolate=flag, rank=8, random_state=0).n_iter
        for flag in (True, False)
    )
    assert with_it < without / 2


def test_inspection_finds_the_critical_penalty():
    run = Run(Case().problem(), "bis", tol=1e-6, random_state=0)
    run.finish()
    assert run.inspect()[0]["critical_gamma"] == pytest.approx(critical(Case()), rel=1e-3)
