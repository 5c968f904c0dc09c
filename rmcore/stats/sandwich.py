"""Uncertainty of a penalised fit when cells are over-dispersed and correlated within clusters."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri, stdtrit

from rmcore.stats.penalised import Fit

# The model's own variance counts as this many clusters, which steadies a fit that has few.
PRIOR_CLUSTERS = 5


def score_variance(fit: Fit, scores: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """The variance of X'(y − μ), from each grid row's score and its cluster's number."""
    sums = csr_array((np.ones(len(clusters)), (clusters, np.arange(len(clusters))))) @ scores.T
    sums -= sums.mean(axis=0)
    count = len(sums)
    pooled = sums.T @ sums + PRIOR_CLUSTERS / count * fit.dispersion * fit.gram
    return pooled * count / (count - 1 + PRIOR_CLUSTERS)


def covariance(fit: Fit, variance: np.ndarray) -> np.ndarray:
    """The sandwich, plus the Bayesian allowance for the bias that smoothing brings."""
    return fit.inverse @ (variance + np.diag(fit.dispersion * fit.diagonal)) @ fit.inverse


def squared_error(fit: Fit, variance: np.ndarray) -> np.ndarray:
    """The coefficients' expected squared error, which intervals are made from.

    BIC drops small effects, and the covariance of its fit then treats them as known to be zero.
    So this takes that of the fit that REML would choose, plus the distance between the two.
    """
    lighter = replace(fit, weights=fit.penalty.by_reml(fit.gram, fit.target, fit.dispersion))
    distance = (lighter.inverse - fit.inverse) @ fit.target
    return covariance(lighter, variance) + np.outer(distance, distance)


def student_factor(clusters: int) -> float:
    """Scales a covariance so that its normal 95% intervals are those of Student's t."""
    return float(stdtrit(clusters - 1 + PRIOR_CLUSTERS, 0.975) / ndtri(0.975)) ** 2


def optimism(fit: Fit, variance: np.ndarray) -> float:
    """To first order, the deviance added by scoring each cluster with a fit that left it out."""
    return 2 * float(np.vdot(fit.inverse, variance))
