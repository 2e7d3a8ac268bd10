"""The sentence on how a semidefinite run ended, and what to try next."""

from dataclasses import dataclass

from solvers.method import Method, Verdict

_RAISE_GAMMA = "raise it or use the spectral rule."
_SLOW, _FROZEN = 30, 1e4  # γ in critical penalties: the steps are short, or too short to matter
_SPLIT = 1e-4  # ‖X − Y‖² / ‖X‖² above which the factors disagree


@dataclass(frozen=True)
class Evidence:
    """What the referee knows about a run that did not converge."""

    gap: float
    rank: int
    lacks_rank: bool
    gamma: float | None
    critical_gamma: float
    disagreement: float
    smooth: bool
    certifiable: bool


def converged(gap: float, proved: bool, method: Method) -> Verdict:
    """The verdict on a run that met its tolerance."""
    whose = "its own problem's optimum" if method.other_problem else "the optimum"
    basis = "proved" if proved else "estimated by Lanczos"
    return Verdict(
        "converged", "gap", f"Converged: the objective is within {_percent(gap)} of {whose} ({basis})."
    )


def stalled(evidence: Evidence) -> Verdict:
    """The verdict on a run that no longer moves."""
    if evidence.smooth:
        fallback = "precision", "The steps no longer change the objective; loosen the tolerance or try auto."
    else:
        fallback = (
            "kink",
            "The method is caught at a kink of this non-smooth loss; try auto or a smooth loss.",
        )
    reason, advice = _diagnosis(evidence) or fallback
    return Verdict("stalled", reason, f"Stalled{_distance(evidence)}. {advice}")


def cut_short(verdict: Verdict, evidence: Evidence) -> Verdict:
    """The driver's `verdict`, with the gap and, where one is visible, the cause."""
    if verdict.status == "diverged":
        advice = "Lower λ, or try auto."
        if evidence.gamma is not None:
            advice = f"The penalty γ = {evidence.gamma:.3g} let the factors run apart; {_RAISE_GAMMA}"
        return Verdict("diverged", "diverged", f"{verdict.message} {advice}")
    reason, advice = (verdict.status != "stopped" and _diagnosis(evidence)) or (verdict.reason, "")
    if reason == "frozen":  # more iterations would not help
        return stalled(evidence)
    where = f"It ended{_distance(evidence)}." if evidence.gap < 1 else ""
    return Verdict(verdict.status, reason, " ".join(filter(None, [verdict.message, where, advice])))


def _diagnosis(evidence: Evidence) -> tuple[str, str] | None:
    gamma, critical = evidence.gamma, evidence.critical_gamma
    if evidence.lacks_rank:
        return "rank", f"Rank {evidence.rank} is too small for this run: raise it, or leave it automatic."
    if gamma is not None and gamma < critical and evidence.disagreement > _SPLIT:
        return "split", (
            f"The penalty γ = {gamma:.3g} is below the critical {critical:.3g}, so X and Y split apart; "
            + _RAISE_GAMMA
        )
    if gamma is not None and gamma > _FROZEN * critical > 0:
        return "frozen", (
            f"The penalty γ = {gamma:.3g} is far above the critical {critical:.3g}, so the steps froze: X equals "
            "Y, but neither is optimal. Turn the safeguard on, or lower γ."
        )
    if gamma is not None and gamma > _SLOW * critical > 0:
        return "slow", (
            f"The penalty γ = {gamma:.3g} is {gamma / critical:.0f} times the critical one, which makes the steps "
            "short; lower it or use the spectral rule."
        )
    if evidence.disagreement > _SPLIT:
        return "split", "X and Y still disagree; raise the penalty on their difference."
    if not evidence.certifiable:
        return (
            "singular",
            "The cost matrix is singular, so no tight bound exists; add δI with δ > 0 to get one.",
        )
    return None


def _distance(evidence: Evidence) -> str:
    return (
        f" at most {_percent(evidence.gap)} above the optimum"
        if evidence.gap < 1
        else " far from a certificate"
    )


def _percent(share: float) -> str:
    return f"{max(100 * share, 1e-4):.2g}%" if share < 0.995 else f"{100 * share:.0f}%"
