"""Normal and Poisson regression where some responses are only lower bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Number

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from rmcore.errors import InputError
from rmcore.stats import tails
from rmcore.stats.count_regression import Counts, fit_poisson

NO_MAXIMUM = (
    "The likelihood has no maximum: the covariates fit exactly, or single out rows that are "
    "all censored or all zero. Leave out a covariate, or merge rare levels."
)
MOST_STEPS = 60
MOST_HALVINGS = 40
SINGULAR = 1e13  # The condition number of the information.
TOLERANCE = 1e-7  # On a step, relative to the parameters.

# Parameters in; the log-likelihood, its gradient and the observed information out.
Likelihood = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class CensoredFit:
    table: pd.DataFrame  # term, estimate, std_error, z, p_value. The intercept comes first.
    log_likelihood: float
    sigma: float | None  # The residual standard deviation, for the normal family.
    expected: np.ndarray  # Each response, or where it is censored its mean beyond the limit.


def fit_censored(y: ArrayLike, x: ArrayLike, censored: ArrayLike, *, family: str) -> CensoredFit:
    """Maximum likelihood regression where some responses are only lower bounds.

    Parameters
    ----------
    y : The responses. Rows of `y`, `x` and `censored` match by position.
    x : The covariates, to which an intercept is added. Text becomes an indicator for each level
        but the first.
    censored : True where the real value is `y` or more.
    family : "normal" (the Tobit model) or "poisson" (log link).

    Returns
    -------
    The `table` of coefficients, the `log_likelihood`, the normal family's `sigma`, and the
    `expected` value of each response.

    Examples
    --------
    >>> import rmcore
    >>> sold, friday = [3, 5, 4, 6, 8, 8], {"friday": [0, 0, 0, 1, 1, 1]}
    >>> fit = rmcore.fit_censored(sold, friday, [n == 8 for n in sold], family="poisson")
    >>> fit.table[["term", "estimate"]].round(2).values.tolist()
    [['intercept', 1.39], ['friday', 0.82]]
    """
    if family not in ("normal", "poisson"):
        raise InputError(f'The family is {family!r}. Use "normal" or "poisson".')
    values, limited = _response(y, censored, family)
    covariates = _covariates(x, len(values))
    centre, scale = _standardisation(covariates)
    design = (covariates.to_numpy(float) - centre) / scale
    if family == "poisson":
        # Not centred, so that the one level is the intercept.
        estimate, error, best, mean = _fit_poisson(values, design + centre / scale, limited)
        sigma = None
        beyond = tails.poisson_tail_mean(values[limited], mean[limited])
    else:
        estimate, error, best, mean, sigma = _fit_normal(values, design, limited, -centre / scale)
        beyond = mean[limited] + sigma * tails.normal_hazard((values - mean)[limited] / sigma)
    estimate = estimate / np.append(1, scale)
    error = error / np.append(1, scale)
    table = pd.DataFrame(
        {
            "term": ["intercept", *covariates.columns],
            "estimate": estimate,
            "std_error": error,
            "z": estimate / error,
            "p_value": 2 * special.ndtr(-np.abs(estimate / error)),
        }
    )
    expected = values.copy()
    expected[limited] = np.maximum(beyond, values[limited])
    return CensoredFit(table, best, sigma, expected)


def _fit_poisson(
    y: np.ndarray, x: np.ndarray, censored: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Coefficients, their errors, the log-likelihood and each row's mean."""
    fit = fit_poisson(Counts(y, x, np.zeros(len(y), int), np.ones(len(y)), censored))
    if not (fit.converged and fit.finite):
        raise InputError(NO_MAXIMUM)
    error = np.append(fit.level_errors, np.sqrt(np.diag(fit.covariance)))
    return np.append(fit.levels, fit.slopes), error, fit.log_likelihood, fit.mean


def _normal(
    rows: np.ndarray, censored: np.ndarray, theta: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """In Olsen's parameters (β/σ, 1/σ), where it is concave. `rows` is (−x, y)."""
    z = rows @ theta
    seen = np.count_nonzero(~censored)
    precision = max(theta[-1], 1e-100)
    logs = -(z**2 + np.log(2 * np.pi)) / 2 + np.log(precision)
    pull = z
    weight = np.ones(len(z))
    hazard = tails.normal_hazard(z[censored])
    logs[censored] = special.log_ndtr(-z[censored])
    weight[censored] = hazard * (hazard - z[censored])
    pull[censored] = hazard
    gradient = -rows.T @ pull
    information = (rows.T * weight) @ rows
    gradient[-1] += seen / precision
    information[-1, -1] += seen / precision**2
    return logs.sum(), gradient, information


def _fit_normal(
    y: np.ndarray, x: np.ndarray, censored: np.ndarray, origin: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray, float]:
    """The same, and σ. The intercept is the mean where `x` is at its `origin`."""
    x = np.column_stack([np.ones(len(y)), x])
    centre, scale = y.mean(), y.std()
    rows = np.column_stack([-x, (y - centre) / scale])
    start = np.append(np.zeros(x.shape[1]), 1.0)
    theta, best, covariance = _maximise(partial(_normal, rows, censored), start)
    sigma = scale / theta[-1]
    jacobian = sigma * np.column_stack([np.eye(x.shape[1]), -theta[:-1] / theta[-1]])
    beta = sigma * theta[:-1]
    beta[0] += centre
    best -= np.count_nonzero(~censored) * np.log(scale)
    moved = np.eye(len(beta))
    moved[0, 1:] = origin
    jacobian = moved @ jacobian
    error = np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))
    return moved @ beta, error, float(best), x @ beta, float(sigma)


def _maximise(likelihood: Likelihood, theta: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Newton's method with step halving. The likelihood is concave."""
    value, gradient, information = likelihood(theta)
    for _ in range(MOST_STEPS):
        if np.linalg.cond(information) > SINGULAR:
            break
        step = np.linalg.solve(information, gradient)
        # Where the maximum lies at infinity the gain vanishes, but the steps stay long.
        if np.abs(step).max() < TOLERANCE * (1 + np.abs(theta).max()):
            return theta + step, float(value), np.linalg.inv(information)
        for _ in range(MOST_HALVINGS):
            trial = likelihood(theta + step)
            if trial[0] >= value - 1e-10 * abs(value):
                break
            step /= 2
        theta = theta + step
        (value, gradient, information) = trial
    raise InputError(NO_MAXIMUM)


def _response(y: ArrayLike, censored: ArrayLike, family: str) -> tuple[np.ndarray, np.ndarray]:
    values, flags = _vector(y, "y"), _vector(censored, "censored")
    if len(values) != len(flags):
        raise InputError(f"y has {len(values)} rows and censored has {len(flags)}. Match them.")
    if (bad := ~np.isin(flags, (0, 1))).any():
        raise InputError(
            f"censored must be True or False, but row {bad.argmax()} has {flags[bad][0]:g}."
        )
    if flags.all():
        raise InputError(
            "Every observation is censored, so there is no estimate. Add rows that were not."
        )
    if family == "poisson" and (bad := (values < 0) | (values % 1 != 0)).any():
        raise InputError(
            f"Poisson counts are whole numbers from 0 up, but row {bad.argmax()} of y has "
            f'{values[bad][0]:g}. Use family="normal" for other values.'
        )
    if not (values.any() if family == "poisson" else np.ptp(values)):
        raise InputError(f"y is {values[0]:g} in every row, so there is nothing to estimate.")
    return values, flags == 1


def _vector(values: ArrayLike, name: str) -> np.ndarray:
    try:
        vector = pd.DataFrame(values).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a column of numbers: {error}.") from error
    if vector.shape[1] != 1 or not len(vector):
        raise InputError(f"{name} must be one column with rows, but its shape is {vector.shape}.")
    if (bad := ~np.isfinite(vector[:, 0])).any():
        raise InputError(f"{name} is missing or infinite in row {bad.argmax()}. Drop that row.")
    return vector[:, 0]


def _covariates(x: ArrayLike, rows: int) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(x).infer_objects()
    except (TypeError, ValueError) as error:
        raise InputError(f"x must be a column or a table of covariates: {error}") from error
    if frame.columns.empty:
        return pd.DataFrame(index=range(rows))
    if len(frame) != rows:
        raise InputError(f"y has {rows} rows and x has {len(frame)}. Match them.")
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = [f"x{number + 1}" for number in frame.columns]
    for row, column in np.argwhere(frame.isna().to_numpy())[:1]:
        raise InputError(f"{frame.columns[column]} is missing in row {row} of x. Drop that row.")
    if frame.columns.has_duplicates:
        raise InputError(
            f"x has two columns called {frame.columns[frame.columns.duplicated()][0]}."
        )
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            frame[name] = column.cat.remove_unused_categories()
        elif column.dtype.kind in "mM":
            raise InputError(f"{name} holds dates or durations. Give it as a number, such as days.")
        elif column.dtype.kind not in "biuf":
            numeric = all(isinstance(value, Number) for value in column)
            frame[name] = column.astype(float if numeric else "str")
    frame = pd.get_dummies(frame, drop_first=True)
    return pd.DataFrame({name: _vector(column, name) for name, column in frame.items()})


def _standardisation(covariates: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each covariate's centre and scale, if all can be told apart."""
    x = covariates.to_numpy(dtype=float)
    centre = x.mean(axis=0)
    scale = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
    design = np.column_stack([np.ones(len(x)), (x - centre) / scale])
    if len(x) < design.shape[1]:
        raise InputError(f"{len(x)} rows cannot fit {design.shape[1]} terms. Use fewer covariates.")
    new = np.abs(np.diag(np.linalg.qr(design, mode="r")))[1:] / np.sqrt(len(x))
    for name in covariates.columns[new < 1e-6][:1]:
        raise InputError(f"{name} is constant, or follows from the columns before it. Drop it.")
    return centre, scale
