"""Poisson and NB2 regression with a level for each group, exposures and censored counts.

The levels never become columns. They are swept out of each scoring step, so a thousand groups
cost no more than one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array
from scipy.special import betainc, gammaln, ndtr, xlogy

from rmcore.stats import tails

LOG_ALPHA_RANGE = (-12.0, 6.0)
TOLERANCE = 1e-12  # On the gain in log-likelihood that another step promises, per row.
ROUNDING = 1e-8  # With huge counts, a gain this small can be lost in the sum.
MOST_STEPS = 100
RUNAWAY = 1e-4  # A step in a log mean that is still this long, once nothing is gained.
TINY = 1e-300


@dataclass(frozen=True)
class Counts:
    """Rows to fit. Each group needs a count above 0 and a row that is not censored."""

    y: np.ndarray
    x: np.ndarray  # Independent columns, without an intercept.
    groups: np.ndarray  # Numbered from 0, with none skipped.
    exposure: np.ndarray
    censored: np.ndarray  # True where the count is at least y. For NB2, y must be above 0.

    @cached_property
    def by_group(self) -> csr_array:
        """Multiply by this to sum within groups."""
        return csr_array((np.ones(len(self.y)), (self.groups, np.arange(len(self.y)))))

    @cached_property
    def tally(self) -> tuple[np.ndarray, np.ndarray]:
        """The few values that the exact counts take, and how often."""
        return np.unique(self.y[~self.censored], return_counts=True)

    def log_likelihood(self, mean: np.ndarray, alpha: float) -> float:
        cut, (values, times) = self.censored, self.tally
        exact = _kernel(self.y[~cut], mean[~cut], alpha).sum() + times @ _constant(values, alpha)
        return float(exact + _log_tail(self.y[cut], mean[cut], alpha).sum())

    def derivatives(self, mean: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        """Each row's score and information for log μ."""
        score = (self.y - mean) / (1 + alpha * mean)
        weight = mean / (1 + alpha * mean)
        y = self.y[self.censored]
        at = mean[self.censored]
        # In both families, d P(Y ≥ y) / d log μ = y·P(Y = y).
        hazard = y * np.exp(_log_mass(y, at, alpha) - _log_tail(y, at, alpha))
        weight[self.censored] = np.maximum(hazard * (hazard - score[self.censored]), 0)
        score[self.censored] = hazard
        return score, weight


@dataclass(frozen=True)
class CountFit:
    alpha: float  # The variance is μ + αμ², so 0 is Poisson.
    slopes: np.ndarray
    levels: np.ndarray
    level_errors: np.ndarray
    covariance: np.ndarray  # Of the slopes, if the rows are independent.
    clustered: np.ndarray  # Of the slopes, if only the groups are. Zero with one group.
    mean: np.ndarray
    log_likelihood: float
    deviance: float
    converged: bool  # Whether the likelihood stopped rising within `MOST_STEPS`.
    finite: bool  # If not, it peaks only as a slope runs off to infinity.

    @property
    def residual_df(self) -> int:
        return len(self.mean) - len(self.slopes) - len(self.levels)

    @property
    def aic(self) -> float:
        return 2 * (len(self.slopes) + len(self.levels) + (self.alpha > 0) - self.log_likelihood)


def fit_poisson(counts: Counts) -> CountFit:
    levels = np.log((counts.by_group @ counts.y) / (counts.by_group @ counts.exposure))
    return _fit(counts, 0.0, np.zeros(counts.x.shape[1]), levels)


def fit_nb2(counts: Counts, poisson: CountFit) -> CountFit:
    """Maximise over α and the rest in turn. Without over-dispersion, Poisson is the maximum."""
    fit = poisson
    for _ in range(MOST_STEPS):
        alpha, log_likelihood = _best_alpha(counts, fit.mean)
        if log_likelihood - fit.log_likelihood < TOLERANCE * len(counts.y):
            return fit
        fit = _fit(counts, alpha, fit.slopes, fit.levels)
    return replace(fit, converged=False)


def overdispersion_test(poisson: CountFit, nb2: CountFit) -> float:
    """The likelihood ratio's p-value. It is half that of χ², as α = 0 lies on the boundary."""
    ratio = 2 * (nb2.log_likelihood - poisson.log_likelihood)
    return float(ndtr(-np.sqrt(ratio))) if ratio > 0 else 1.0


def _fit(counts: Counts, alpha: float, slopes: np.ndarray, levels: np.ndarray) -> CountFit:
    """Fisher scoring at a fixed α, halving any step that does not gain."""
    x, groups, by_group = counts.x, counts.groups, counts.by_group

    def evaluate(slopes: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, float]:
        mean = counts.exposure * np.exp(np.clip(x @ slopes + levels[groups], -100, 100))
        return mean, counts.log_likelihood(mean, alpha)

    mean, reached = evaluate(slopes, levels)
    idle_steps = 0
    for _ in range(MOST_STEPS):
        score, weight = counts.derivatives(mean, alpha)
        total = by_group @ weight
        centres = by_group @ (x * weight[:, None]) / total[:, None]
        centred = x - centres[groups]
        inverse = _invert(centred.T @ (centred * weight[:, None]))
        step = inverse @ (score @ centred)
        level_step = by_group @ score / total - centres @ step
        change = x @ step + level_step[groups]
        # One more step all but vanishes at a peak, and stays long on the way to infinity.
        idle_steps += score @ change < TOLERANCE * len(x)
        if idle_steps > 1:
            break
        for size in 0.5 ** np.arange(30):
            trial = slopes + size * step, levels + size * level_step
            trial_mean, value = evaluate(*trial)
            if value > reached or idle_steps:
                (slopes, levels), mean, reached = trial, trial_mean, value
                break
        else:
            break
    influence = by_group @ (centred * score[:, None]) @ inverse
    influence -= influence.mean(axis=0)
    exact = counts.y[~counts.censored]
    return CountFit(
        alpha=alpha,
        slopes=slopes,
        levels=levels,
        level_errors=np.sqrt(1 / total + ((centres @ inverse) * centres).sum(axis=1)),
        covariance=inverse,
        clustered=influence.T @ influence * len(levels) / max(len(levels) - 1, 1),
        mean=mean,
        log_likelihood=reached,
        converged=bool(score @ change < ROUNDING * len(x)),
        finite=bool(np.abs(change).max() < RUNAWAY),
        deviance=2 * (float(_log_mass(exact, exact, alpha).sum()) - reached),
    )


def _best_alpha(counts: Counts, mean: np.ndarray) -> tuple[float, float]:
    best = minimize_scalar(
        lambda log_alpha: -counts.log_likelihood(mean, np.exp(log_alpha)), bounds=LOG_ALPHA_RANGE
    )
    return float(np.exp(best.x)), -best.fun


def _invert(information: np.ndarray) -> np.ndarray:
    """A slope that runs off to infinity, as sparse counts allow, gets a vast variance."""
    scale = np.sqrt(np.diag(information)) + 1e-100
    scale = np.outer(scale, scale)
    return np.linalg.inv(information / scale + 1e-12 * np.eye(len(scale))) / scale


def _log_mass(y: np.ndarray, mean: np.ndarray, alpha: float) -> np.ndarray:
    return _kernel(y, mean, alpha) + _constant(y, alpha)


def _kernel(y: np.ndarray, mean: np.ndarray, alpha: float) -> np.ndarray:
    """The part of log P(Y = y) that depends on the mean."""
    return xlogy(y, mean) - ((y + 1 / alpha) * np.log1p(alpha * mean) if alpha else mean)


def _constant(y: np.ndarray, alpha: float) -> np.ndarray:
    rising = gammaln(y + 1 / alpha) - gammaln(1 / alpha) + y * np.log(alpha) if alpha else 0
    return rising - gammaln(y + 1)


def _log_tail(y: np.ndarray, mean: np.ndarray, alpha: float) -> np.ndarray:
    """log P(Y ≥ y). Where that underflows, its first term is nearly all of it."""
    if alpha == 0:
        return tails.poisson_log_tail(y, mean)
    tail = betainc(y, 1 / alpha, alpha * mean / (1 + alpha * mean))
    return np.where(tail > TINY, np.log(tail + TINY), _log_mass(y, mean, alpha))
