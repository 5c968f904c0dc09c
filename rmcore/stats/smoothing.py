"""Double exponential smoothing (Holt 1957) of many cumulative curves at once."""

from collections.abc import Iterator

import numpy as np

CONSTANTS = np.array([0.05, 0.2, 0.4, 0.6, 0.8, 1.0])


def trends(
    steps: np.ndarray, spans: np.ndarray, seen: np.ndarray, alpha: np.ndarray, beta: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each period, the trend per unit of time before it, and the error of its forecast.

    `steps` are the curves' increments, over `spans` of time. A period that is not `seen` follows
    the trend and teaches nothing. The first seen one sets the trend, which is NaN until then.
    """
    trend = np.full(np.broadcast_shapes(alpha.shape, steps.shape[:1]), np.nan)
    lag = np.zeros_like(trend)  # How far the smoothed level is behind the curve.
    for step, span, known in zip(steps.T, np.where(seen, spans, 1).T, seen.T, strict=True):
        started = np.where(known & np.isnan(trend), step / span, trend)
        error = np.where(known, lag + step - started * span, 0)
        yield trend, error
        lag = np.where(known, (1 - alpha) * error, lag)
        trend = started + alpha * beta * error / span


def fit_constants(
    steps: np.ndarray, spans: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each curve, the α and β on a grid with the least squared one-step error."""
    alpha, beta = (axis.reshape(-1, 1) for axis in np.meshgrid(CONSTANTS, CONSTANTS))
    best = np.argmin(sum(error**2 for _, error in trends(steps, spans, seen, alpha, beta)), axis=0)
    return alpha[best, 0], beta[best, 0]
