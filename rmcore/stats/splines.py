"""P-spline bases, rotated so that their penalty is diagonal."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import null_space

# The straight line, which differences do not see, is penalised too, so a term can drop out whole.
NULL_SPACE_SHRINKAGE = 0.1


@dataclass(frozen=True)
class Basis:
    """Functions of one covariate that average to zero over the data, smoothest first."""

    knots: np.ndarray
    degree: int
    modes: np.ndarray  # B-spline coefficients × functions. A function lies within its column.
    roughness: np.ndarray  # The penalty on each function's squared coefficient.

    @property
    def size(self) -> int:
        return len(self.roughness)

    @property
    def limits(self) -> tuple[float, float]:
        return self.knots[self.degree], self.knots[-1 - self.degree]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Functions × points. Level beyond the ends, and zero (the average) where x is NaN."""
        distinct, place = np.unique(np.clip(x, *self.limits), return_inverse=True)
        values = BSpline(self.knots, self.modes, self.degree)(distinct)
        return np.nan_to_num(values).T.take(place, axis=1)


def p_spline(
    x: np.ndarray,
    weights: np.ndarray,
    size: int,
    *,
    period: float | None = None,
    degree: int = 3,
    order: int = 2,
) -> Basis:
    """`size` evenly spaced B-splines with a difference penalty (Eilers and Marx 1996)."""
    if period is None:
        low = x.min()
        high = x.max()
        spans = size - degree
        fold = np.eye(size)
        differences = np.diff(np.eye(size), order, axis=0)
    else:
        low = 0.0
        high = period
        spans = size
        fold = np.eye(size)[np.arange(size + degree) % size]
        differences = np.diff(np.eye(size)[np.arange(size + order) % size], order, axis=0)
    knots = low + (high - low) / spans * np.arange(-degree, spans + degree + 1)
    return _centred(x, weights, knots, degree, fold, differences)


def levels(codes: np.ndarray, weights: np.ndarray, count: int) -> Basis:
    """Shrunken deviations between the levels 0 to count - 1: a B-spline of degree zero."""
    identity = np.eye(count)
    return _centred(codes, weights, np.arange(count + 1) - 0.5, 0, identity, identity)


def _centred(
    x: np.ndarray,
    weights: np.ndarray,
    knots: np.ndarray,
    degree: int,
    fold: np.ndarray,
    differences: np.ndarray,
) -> Basis:
    contrasts = null_space(np.ones((1, fold.shape[1])))
    roughness, rotation = np.linalg.eigh((differences @ contrasts).T @ (differences @ contrasts))
    roughness /= roughness[roughness > 1e-9].min()
    modes = fold @ contrasts @ rotation * np.sqrt(fold.shape[1])
    basis = Basis(knots, degree, modes, np.maximum(roughness, NULL_SPACE_SHRINKAGE))
    # B-splines sum to one, so taking the mean off the coefficients takes it off the function.
    return replace(basis, modes=modes - np.average(basis(x), axis=1, weights=weights))
