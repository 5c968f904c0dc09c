"""Penalised Poisson and least-squares regression on a grid."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcore.stats.array_design import ArrayDesign
from rmcore.stats.penalties import Constraints, Penalty, solve

MAX_STEPS = 40
TOLERANCE = 5e-3
KEEP_CURVATURE = 0.03  # After a smaller step, X'WX has hardly changed and is used again.
PENALTY_STEPS = 10  # Penalties are then held, so that the iteration cannot cycle.


@dataclass(frozen=True)
class Fit:
    coefficients: np.ndarray
    fitted: np.ndarray  # On the grid.
    gram: np.ndarray  # X'WX.
    target: np.ndarray  # X'Wz, for the working response z.
    penalty: Penalty
    weights: dict[str, float]  # Of each term's penalty.
    dispersion: float
    converged: bool = True
    constrained: bool = False

    @property
    def diagonal(self) -> np.ndarray:
        return self.penalty.diagonal(self.weights)

    @cached_property
    def inverse(self) -> np.ndarray:
        return np.linalg.inv(self.gram + np.diag(self.diagonal))

    @property
    def degrees_of_freedom(self) -> np.ndarray:
        """Per coefficient: the diagonal of (X'WX + S)⁻¹X'WX."""
        return 1 - self.inverse.diagonal() * self.diagonal


def fit_poisson(
    design: ArrayDesign,
    counts: np.ndarray,
    exposure: np.ndarray,
    units: int,
    *,
    constraints: Constraints | None = None,
    confounders: Collection[str] = (),
    weights: dict[str, float] | None = None,
    start: Fit | None = None,
    tolerance: float = TOLERANCE,
) -> Fit:
    """Newton's method, choosing penalties by BIC at each step unless `weights` fixes them.

    `units` is BIC's n: the number of independent units, not of cells. Terms named in
    `confounders` are smoothed less, by AIC, because what is smoothed out of them biases the rest.
    Cells without exposure are missing, and must have a count of zero. `start` is a fit of the
    leading blocks. The fit stops after a step that moves the log mean by less than `tolerance`
    (root mean square); the error then left is a few percent of that.
    """
    penalty = Penalty.of(design.blocks)
    chosen = weights or (start.weights if start else {})
    costs = {term: max(np.log(units), 2.0) for term in penalty.terms if term not in confounders}
    observed = design.transpose_times(counts)
    if start is None:
        rate = (counts.sum(axis=0) + 0.5) / (exposure.sum(axis=0) + exposure.sum() / counts.sum())
        mean = exposure * rate
        gram = design.gram(mean)
        target = observed - gram[0] + design.transpose_times(mean * np.log(rate))
    else:
        mean = start.fitted
        gram = design.gram(mean)
        target = observed - gram[0] + gram[:, : len(start.coefficients)] @ start.coefficients
    previous, converged = None, False
    for step in range(MAX_STEPS):
        if weights is None and step < PENALTY_STEPS:
            chosen = penalty.choose(gram, target, _dispersion(counts, mean), costs, chosen)
        diagonal = penalty.diagonal(chosen)
        beta, constrained = solve(gram + np.diag(diagonal), target, constraints)
        ceiling = moved = np.inf
        if previous is not None:
            moved = np.sqrt(abs((beta - previous) @ gram @ (beta - previous)) / observed[0])
            converged = moved < tolerance
            ceiling = mean.sum() - previous @ (observed - diagonal * previous / 2)
        for _ in range(30):
            mean = _mean(design, beta, exposure)
            loss = mean.sum() - beta @ (observed - diagonal * beta / 2)
            if converged or previous is None or loss <= ceiling:
                break
            beta = (beta + previous) / 2
        if converged:
            break
        if moved > KEEP_CURVATURE:
            gram = design.gram(mean)
        expected = gram[0] if moved > KEEP_CURVATURE else design.transpose_times(mean)
        target, previous = observed - expected + gram @ beta, beta
    dispersion = _dispersion(counts, mean)
    return Fit(beta, mean, gram, target, penalty, chosen, dispersion, bool(converged), constrained)


def poisson_deviance(counts: np.ndarray, mean: np.ndarray) -> float:
    sold = np.flatnonzero(counts > 0)
    y = counts.take(sold)
    return float(2 * (y @ np.log(y / mean.take(sold)) - y.sum() + mean.sum()))


def _mean(design: ArrayDesign, beta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    mean = design.times(beta)
    np.exp(np.minimum(mean, 30, out=mean), out=mean)
    mean *= exposure
    return mean


def _dispersion(counts: np.ndarray, mean: np.ndarray) -> float:
    """Pearson's statistic weighted by the mean, which a sale in a quiet cell cannot blow up."""
    squares = np.vdot(counts, counts) - 2 * np.vdot(counts, mean) + np.vdot(mean, mean)
    return max(1.0, float(squares / mean.sum()))


def fit_least_squares(design: ArrayDesign, values: np.ndarray, weights: np.ndarray) -> Fit:
    """Weighted least squares with penalties by AIC. Cells without weight are missing."""
    penalty, count = Penalty.of(design.blocks), np.count_nonzero(weights)
    weighted = weights * values
    gram, target = design.gram(weights), design.transpose_times(weighted)
    rough = np.linalg.solve(gram + 1e-8 * gram[0, 0] * np.eye(len(gram)), target)
    total = np.vdot(weighted, values)
    variance = max(total - rough @ target, 1e-9 * total) / count
    chosen = penalty.choose(gram, target, variance, {}, {})
    diagonal = penalty.diagonal(chosen)
    beta, _ = solve(gram + np.diag(diagonal), target)
    return Fit(beta, design.times(beta), gram, target, penalty, chosen, float(variance))
