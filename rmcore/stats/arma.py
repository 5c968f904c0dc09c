"""One Gaussian ARMA process, fitted to several series at once and simulated from."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import minimize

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
        return _filter(theta, phi, rng.standard_normal((count, length)), start)

    def autocovariances(self, lags: int) -> np.ndarray:
        """γ(0) to γ(lags − 1): what the state carries forward, plus the newest shock's echo."""
        phi, theta = self._polynomials
        echo = _filter(theta, phi, np.eye(1, lags), np.zeros((1, len(self._start))))[0]
        carried = _filter(theta, phi, np.zeros((len(self._start), lags)), self._start.T)
        return echo + carried[:, 0] @ carried

    def deviance(self, series: np.ndarray) -> float:
        """−2 × the exact restricted log-likelihood of the rows, up to a constant.

        Each row has its own mean and scale. Filtered from a zero state, a row is white noise
        plus the echoes of its true starting state and its mean, which are integrated out.
        """
        phi, theta = self._polynomials
        (count, length), states = series.shape, len(self._start)
        inputs = np.vstack([np.zeros((states, length)), np.ones(length), series])
        start = np.vstack([self._start.T, np.zeros((count + 1, states))])
        echoes, noise = np.split(_filter(phi, theta, inputs, start), [states + 1])
        precision = echoes @ echoes.T + np.diag([1.0] * states + [0.0])
        cross = echoes @ noise.T
        squares = (noise**2).sum(axis=1) - (cross * np.linalg.solve(precision, cross)).sum(axis=0)
        log_squares = np.log(np.maximum(squares, 1e-12)).sum()
        return float((length - 1) * log_squares + count * np.linalg.slogdet(precision)[1])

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
    best, least = Arma(), np.inf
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
        ar, ma = _from_partial(partial[:p]), -_from_partial(partial[p:])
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
    """The Durbin–Levinson recursion, from partial autocorrelations to AR coefficients."""
    coefficients = np.zeros(0)
    for value in partial:
        coefficients = np.append(coefficients - value * coefficients[::-1], value)
    return coefficients


def _filter(top: np.ndarray, bottom: np.ndarray, rows: np.ndarray, start: np.ndarray) -> np.ndarray:
    """As scipy.signal.lfilter, whose import takes a second: solve bottom(B) y = top(B) rows."""
    driven = np.pad(rows * top[0], ((0, 0), (0, start.shape[1])))
    driven[:, : start.shape[1]] += start
    for lag in np.flatnonzero(top)[1:]:
        driven[:, lag : lag + rows.shape[1]] += top[lag] * rows
    bands = np.tile(bottom[:, None], driven.shape[1])
    return dtbtrs(bands, driven.T, "L", diag="U", overwrite_b=True)[0].T[:, : rows.shape[1]]
