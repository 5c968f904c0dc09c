"""One Gaussian ARMA process, fitted to several series at once and simulated from."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.innovations.arma_innovations import arma_innovations
from statsmodels.tsa.stattools import levinson_durbin_pacf

ORDERS = sorted(product(range(3), repeat=2), key=sum)
ROWS_PER_TERM = 6
EDGE = 0.995  # Partial autocorrelations stay within this, so that the process is stationary.


@dataclass(frozen=True)
class Arma:
    """x(t) = Σ ar[j]·x(t−1−j) + z(t) + Σ ma[j]·z(t−1−j), with standard normal z."""

    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()

    @property
    def order(self) -> tuple[int, int]:
        return len(self.ar), len(self.ma)

    def simulate(self, rng: np.random.Generator, count: int, length: int) -> np.ndarray:
        """Rows of the process, stationary from their first value."""
        phi, theta = self._polynomials
        start = rng.standard_normal((count, len(self._start))) @ self._start.T
        return lfilter(theta, phi, rng.standard_normal((count, length)), zi=start)[0]

    def autocovariances(self, lags: int) -> np.ndarray:
        """γ(0) to γ(lags − 1)."""
        return arma_acovf(*self._polynomials, lags)

    def deviance(self, series: np.ndarray) -> float:
        """−2 × the exact restricted log-likelihood of the rows, up to a constant.

        Each row has its own mean and scale (Harville 1974). Whitened, a row is noise plus its
        mean times a whitened row of ones, and that mean is integrated out.
        """
        count, length = series.shape
        columns = np.vstack([np.ones(length), series]).T
        whitened, variances = arma_innovations(columns, self.ar, self.ma, normalize=True)
        ones = whitened[:, 0]
        noise = whitened[:, 1:]
        squares = (noise**2).sum(axis=0) - (ones @ noise) ** 2 / (ones @ ones)
        log_squares = np.log(np.maximum(squares, 1e-12)).sum()
        volume = np.log(variances).sum() + np.log(ones @ ones)
        return float((length - 1) * log_squares + count * volume)

    @cached_property
    def _polynomials(self) -> np.ndarray:
        both = np.zeros((2, max(*self.order, 1) + 1))
        both[:, 0] = 1
        both[0, 1 : len(self.ar) + 1] = np.negative(self.ar)
        both[1, 1 : len(self.ma) + 1] = self.ma
        return both

    @cached_property
    def _start(self) -> np.ndarray:
        """A square root of the stationary covariance of the filter's state."""
        phi, theta = self._polynomials[:, 1:]
        transition = np.eye(len(phi), k=1)
        transition[:, 0] = -phi
        shock = np.outer(theta - phi, theta - phi)
        values, vectors = np.linalg.eigh(solve_discrete_lyapunov(transition, shock))
        return vectors * np.sqrt(np.maximum(values, 0))


def fit_arma(series: np.ndarray, order: tuple[int, int] | None = None) -> Arma:
    """The process that the rows share. Without an order, BIC chooses up to (2, 2)."""
    series = series - series.mean(axis=1, keepdims=True)
    series /= series.std(axis=1, keepdims=True)
    if order:
        return _fit(series, *order)
    best = Arma()
    least = np.inf
    for p, q in ORDERS:
        # A third or fourth term is tried only if the one before it paid.
        if p + q > min(max(sum(best.order), 1) + 1, series.shape[1] / ROWS_PER_TERM):
            break
        fit = _fit(series, p, q)
        if (bic := fit.deviance(series) + (p + q) * np.log(series.size)) < least:
            best, least = fit, bic
    return best


def _fit(series: np.ndarray, p: int, q: int) -> Arma:
    def process(free: np.ndarray) -> Arma:
        partial = EDGE * np.tanh(free)
        ar = _from_partial(partial[:p])
        ma = -_from_partial(partial[p:])
        return Arma(tuple(ar.tolist()), tuple(ma.tolist()))

    if p + q == 0:
        return Arma()
    # From a persistent start, a slow swing under much noise is found too.
    start = np.zeros(p + q)
    start[[0, p % (p + q)]] = 1.0 if p and q else 0.0
    best = minimize(
        lambda free: process(free).deviance(series) / series.size,
        start,
        method="L-BFGS-B",
        bounds=[(-4, 4)] * (p + q),
        options={"ftol": 1e-7},
    )
    return process(best.x)


def _from_partial(partial: np.ndarray) -> np.ndarray:
    """The AR coefficients that have these partial autocorrelations."""
    return levinson_durbin_pacf(np.append(1, partial))[0] if len(partial) else partial
