"""A hidden level for each row of a grid of counts: gamma, with mean 1 and shape a.

Given some counts and their means at level 1, the level's mean is (a + Σ counts) / (a + Σ means).
"""

import numpy as np
from scipy.optimize import minimize_scalar

SHAPES = 2.0, 10_000.0  # From levels that vary by 70%, to none at all.
ROWS_FOR_SHAPE = 1000


def level(counts: np.ndarray, means: np.ndarray, shape: float) -> np.ndarray:
    """From the totals of the counts and of their means."""
    return (shape + counts) / (shape + means)


def running_levels(counts: np.ndarray, mean: np.ndarray, shape: float) -> np.ndarray:
    """In each cell, the level as the cells to its left tell it."""
    return level(_before(counts), _before(mean), shape)


def choose_shape(counts: np.ndarray, mean: np.ndarray) -> float:
    """The shape that best predicts each count from those before it, by Poisson deviance.

    The likelihood of the rows' totals would take a single large count for a high level.
    """
    sample = slice(None, None, 1 + len(counts) // ROWS_FOR_SHAPE)
    counts, mean = counts[sample], mean[sample]
    counted, expected = _before(counts), _before(mean)
    positive = np.flatnonzero(counts)

    def deviance(log_shape: float) -> float:
        levels = level(counted, expected, np.exp(log_shape))
        return np.vdot(levels, mean) - counts.take(positive) @ np.log(levels.take(positive))

    best = minimize_scalar(deviance, bounds=np.log(SHAPES), options={"xatol": 0.03})
    return float(np.exp(best.x))


def _before(values: np.ndarray) -> np.ndarray:
    return np.maximum(values.cumsum(axis=1) - values, 0)
