"""What lies beyond a limit: the chance of X ≥ c, and the mean of X there."""

import numpy as np
from scipy import special


def normal_hazard(z: np.ndarray) -> np.ndarray:
    """φ(z) / (1 − Φ(z)), which is E[Z | Z ≥ z]."""
    return np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))


def poisson_log_pmf(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return special.xlogy(count, mean) - mean - special.gammaln(count + 1)


def poisson_log_tail(limit: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """log P(X ≥ limit), also where the chance itself underflows."""
    limit, mean = np.broadcast_arrays(limit, mean)
    tail = np.where(limit > 0, special.gammainc(np.maximum(limit, 1e-9), mean), 1.0)
    far = tail < 1e-200
    logs = np.log(np.where(far, 1.0, tail))
    c, m = limit[far], mean[far]
    logs[far] = poisson_log_pmf(c, m) + np.log(special.hyp1f1(1, c + 1, m))
    return logs


def poisson_tail_mean(limit: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """E[X | X ≥ c] = λ·P(X ≥ c−1) / P(X ≥ c) = λ + c·P(X = c) / P(X ≥ c)."""
    mean = np.maximum(mean, 1e-12)
    return mean + limit * np.exp(poisson_log_pmf(limit, mean) - poisson_log_tail(limit, mean))


def negative_binomial_tail_mean(
    limit: np.ndarray, mean: np.ndarray, dispersion: float
) -> np.ndarray:
    """E[X | X ≥ c] for c > 0, where the variance is `dispersion` times the mean."""
    mean = np.maximum(mean, 1e-3)
    dispersion = max(dispersion, 1.001)
    size = mean / (dispersion - 1)
    ratio = 1 - 1 / dispersion
    tail = special.betainc(limit, size, ratio)
    moment = mean * special.betainc(np.maximum(limit - 1, 1e-12), size + 1, ratio)
    # Far out, the tail is geometric.
    return np.divide(moment, tail, out=limit + dispersion - 1.0, where=tail > 1e-250)
