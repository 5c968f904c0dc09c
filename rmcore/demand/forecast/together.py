"""The error of a total over departures, which err together when they lie close."""

import numpy as np

Z80 = 1.2816
LAGS = np.array([0, 2, 6, 13, 30])  # The last day of each band of days between two departures.
LEADS = 7, 56  # The days ahead whose errors weigh most in a month's total.
USUAL_CORRELATION = 0.2
PRIOR_PAIRS = 100  # The usual correlation counts as much as so many pairs in the backtest.
PRIOR_ERRORS = 40
USUAL_WIDTH = 1.2  # Of errors over their nominal spread.


def calibration(errors: np.ndarray) -> float:
    """The factor on a nominal spread that makes an 80% interval hold for these scaled errors."""
    trust = len(errors) / (len(errors) + PRIOR_ERRORS)
    seen = np.quantile(np.abs(errors), 0.8) / Z80 if len(errors) else 0
    return float(trust * seen + (1 - trust) * USUAL_WIDTH)


def correlations(errors: np.ndarray, day: np.ndarray, lead: np.ndarray) -> np.ndarray:
    """For each of `LAGS`, from the backtest. Errors are not centred: a bias is shared by all."""
    products = np.full(len(LAGS), PRIOR_PAIRS * USUAL_CORRELATION)
    pairs = np.full(len(LAGS), float(PRIOR_PAIRS))
    for ahead in np.unique(lead[(lead >= LEADS[0]) & (lead <= LEADS[1])]):
        scaled = errors[lead == ahead]
        scaled = scaled / (np.sqrt(np.mean(scaled**2)) + 1e-12)
        one, other = np.triu_indices(len(scaled), 1)
        days = day[lead == ahead]
        band = np.searchsorted(LAGS, np.abs(days[one] - days[other]))
        products += np.bincount(band, scaled[one] * scaled[other], len(LAGS) + 1)[:-1]
        pairs += np.bincount(band, minlength=len(LAGS) + 1)[:-1]
    return np.clip(products / pairs, 0, 1)


def total_spread(spread: np.ndarray, day: np.ndarray, by_lag: np.ndarray) -> float:
    """The standard error of the sum of departures with these standard errors, within a month."""
    band = np.searchsorted(LAGS, np.abs(day[:, None] - day)).clip(max=len(LAGS) - 1)
    correlation = by_lag[band]
    np.fill_diagonal(correlation, 1)
    return float(np.sqrt(spread @ correlation @ spread))
