"""Penalised Poisson and least-squares regression on a grid."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcore.stats.array_design import ArrayDesign
from rmcore.stats.levels import choose_shape, level
from rmcore.stats.penalties import Constraints, Penalty, solve

MAX_STEPS = 40
TOLERANCE = 5e-3
MAX_LOG = 30
KEEP_CURVATURE = 0.03  # After a smaller step, X'WX has hardly changed and is used again.
DAMPING = 1e-7  # One huge count can leave no curvature. This steadies steps, not their end.
PENALTY_STEPS = 10  # Penalties are then held, so that the iteration cannot cycle.


@dataclass(frozen=True)
class Fit:
    coefficients: np.ndarray
    fitted: np.ndarray  # On the grid, each row at its own level.
    gram: np.ndarray  # X'WX, less what the levels take of it.
    target: np.ndarray  # X'Wz, for the working response z.
    penalty: Penalty
    weights: dict[str, float]  # Of each term's penalty.
    dispersion: float
    converged: bool = True
    constrained: bool = False
    shape: float = np.inf  # Of the rows' gamma levels.
    levels: np.ndarray | float = 1.0  # As a column.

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
    levels: bool = False,
    start: Fit | None = None,
    tolerance: float = TOLERANCE,
) -> Fit:
    """Newton's method, choosing penalties by BIC at each step unless `weights` fixes them.

    `units` is BIC's n: the number of independent units, not of cells. Terms named in
    `confounders` are smoothed less, by AIC, because what is smoothed out of them biases the rest.
    Cells without exposure are missing, and must have a count of zero. `start` is a fit of the
    leading blocks. The fit stops after a step that moves the log mean by less than `tolerance`
    (root mean square); the error then left is a few percent of that.

    With `levels`, each row has a hidden gamma level, which is integrated out (Hausman, Hall and
    Griliches 1984). That likelihood is also the product of each count's chance given those to its
    left, so a covariate may depend on earlier counts.
    """
    penalty = Penalty.of(design.blocks)
    chosen = weights or (start.weights if start else {})
    costs = {term: max(np.log(units), 2.0) for term in penalty.terms if term not in confounders}
    observed = design.transpose_times(counts)
    totals = counts.sum(axis=1)
    if start is None:
        rate = (counts.sum(axis=0) + 0.5) / (exposure.sum(axis=0) + exposure.sum() / counts.sum())
        mean = exposure * rate
        shape = np.inf
        gram = design.gram(mean)
        target = observed - gram[0] + design.transpose_times(mean * np.log(rate))
    else:
        mean, shape = start.fitted, start.shape
        gram, expected = _curvature(design, mean, shape + totals)
        target = observed - expected + gram[:, : len(start.coefficients)] @ start.coefficients

    def loss(beta: np.ndarray, means: np.ndarray) -> float:
        """Minus the penalised log-likelihood, from the rows' total means at level 1."""
        expected = means.sum() if shape == np.inf else (shape + totals) @ np.log1p(means / shape)
        return expected - beta @ (observed - diagonal * beta / 2)

    previous = None
    converged = False
    means = totals
    for step in range(MAX_STEPS):
        if weights is None and step < PENALTY_STEPS:
            chosen = penalty.choose(gram, target, _dispersion(counts, mean), costs, chosen)
        diagonal = penalty.diagonal(chosen)
        try:
            beta, constrained = solve(gram + np.diag(diagonal), target, constraints)
        except np.linalg.LinAlgError:  # Extreme counts. The last step stands, as not converged.
            if previous is None:
                raise
            break
        ceiling = moved = np.inf
        if previous is not None:
            moved = np.sqrt(abs((beta - previous) @ gram @ (beta - previous)) / observed[0])
            converged = moved < tolerance
            ceiling = loss(previous, means)
        for _ in range(30):
            mean = _mean(design, beta, exposure)
            means = mean.sum(axis=1)
            if converged or previous is None or loss(beta, means) <= ceiling:
                break
            beta = (beta + previous) / 2
        if levels and not converged and step < PENALTY_STEPS:
            shape = choose_shape(counts, mean)
        own = level(totals, means, shape)[:, None] if shape < np.inf else np.ones((1, 1))
        mean *= own
        if converged:
            break
        if moved > KEEP_CURVATURE:
            gram, expected = _curvature(design, mean, shape + totals)
        else:
            expected = design.transpose_times(mean)
        target = observed - expected + gram @ beta
        previous = beta
    return Fit(
        coefficients=beta,
        fitted=mean,
        gram=gram,
        target=target,
        penalty=penalty,
        weights=chosen,
        dispersion=_dispersion(counts, mean),
        converged=bool(converged),
        constrained=constrained,
        shape=shape,
        levels=own,
    )


def poisson_deviance(counts: np.ndarray, mean: np.ndarray) -> float:
    sold = np.flatnonzero(counts > 0)
    y = counts.take(sold)
    return float(2 * (y @ np.log(y / mean.take(sold)) - y.sum() + mean.sum()))


def _curvature(
    design: ArrayDesign, mean: np.ndarray, level_shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian, and X'μ. `level_shapes` are those of the levels, given all the counts."""
    gram, by_row = design.gram(mean), design.row_scores(mean)
    gram += DAMPING * gram[0, 0] * np.eye(len(gram))
    scaled = by_row / np.sqrt(level_shapes)  # A matrix times its own transpose takes half as long.
    return gram - scaled @ scaled.T, by_row.sum(axis=1)


def _mean(design: ArrayDesign, beta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    mean = design.times(beta)
    np.exp(np.clip(mean, -MAX_LOG, MAX_LOG, out=mean), out=mean)
    mean *= exposure
    return mean


def _dispersion(counts: np.ndarray, mean: np.ndarray) -> float:
    """Pearson's statistic weighted by the mean, which a sale in a quiet cell cannot blow up."""
    squares = np.vdot(counts, counts) - 2 * np.vdot(counts, mean) + np.vdot(mean, mean)
    return max(1.0, float(squares / mean.sum()))


def fit_least_squares(design: ArrayDesign, values: np.ndarray, weights: np.ndarray) -> Fit:
    """Weighted least squares with penalties by AIC. Cells without weight are missing."""
    penalty = Penalty.of(design.blocks)
    count = np.count_nonzero(weights)
    weighted = weights * values
    gram, target = design.gram(weights), design.transpose_times(weighted)
    rough = np.linalg.solve(gram + 1e-8 * gram[0, 0] * np.eye(len(gram)), target)
    total = np.vdot(weighted, values)
    variance = max(total - rough @ target, 1e-9 * total) / count
    chosen = penalty.choose(gram, target, variance, {}, {})
    diagonal = penalty.diagonal(chosen)
    beta, _ = solve(gram + np.diag(diagonal), target)
    return Fit(beta, design.times(beta), gram, target, penalty, chosen, float(variance))
