"""The unconstraining methods.

Each takes one class and estimates demand in every interval. Where sales stopped at a limit, the
estimate allows for demand being at least that.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rmcore.demand.unconstraining.observed import Observed
from rmcore.errors import InputError
from rmcore.stats import em, smoothing, tails
from rmcore.stats.censored import CensoredFit, fit_censored
from rmcore.tables.schema import WEEKDAYS

ENOUGH = 8  # The open intervals that a weekday needs at a DbD to stand on its own.
RECENT_HALF_LIFE = 7  # In days.
LEAD_HALF_LIFE = 28


def auto(seen: Observed) -> np.ndarray:
    """Booking pace, with a lead that counts for less the longer ago it was seen.

    After a closure, the walk feeds on its own estimates, and no sale can correct it.
    """
    return booking_pace(seen, trust=0.5 ** (seen.days_unseen / LEAD_HALF_LIFE))


def averaging(seen: Observed) -> np.ndarray:
    def fit(values: np.ndarray, cut: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, ...]:
        return (np.bincount(group, values * ~cut) / np.bincount(group, ~cut),) * 2

    return _by_weekday(seen, fit)[0]


def normal_em(seen: Observed) -> np.ndarray:
    return _normal_beyond(seen, *_by_weekday(seen, em.normal_em))


def poisson_em(seen: Observed) -> np.ndarray:
    mean, _ = _by_weekday(seen, lambda *sample: (em.poisson_em(*sample),) * 2)
    return _poisson_beyond(seen, mean)


def double_smoothing(seen: Observed) -> np.ndarray:
    """Carry each departure's own trend through its closed intervals."""
    estimate = averaging(seen)
    rows = seen.censored.any(axis=1)
    known = seen.exact[rows] & (np.arange(seen.sold.shape[1]) > 0)
    curves = seen.sold[rows], seen.curves.days[rows], known
    steps = smoothing.trends(*curves, *smoothing.fit_constants(*curves))
    carried = np.column_stack([trend for trend, _ in steps]) * seen.curves.days[rows]
    estimate[rows] = np.where(np.isnan(carried), estimate[rows], carried)
    return estimate


def normal_regression(seen: Observed) -> np.ndarray:
    fit, linear = regression(seen, "normal")
    scale = _noise(seen)
    return _normal_beyond(seen, linear * scale, (fit.sigma or 0) * scale)


def poisson_regression(seen: Observed) -> np.ndarray:
    return _poisson_beyond(seen, np.exp(regression(seen, "poisson")[1]))


def regression(seen: Observed, family: str) -> tuple[CensoredFit, np.ndarray]:
    """A censored regression over all of a class's intervals, and its linear predictor."""
    usual = seen.usual + 0.01
    sold, due = (_before(values * seen.informative) + 2 for values in (seen.sold, usual))
    terms = {"Pace so far": np.log(sold / due)}
    weekday = seen.curves.weekday
    for day in np.unique(weekday[seen.exact.any(axis=1) & (weekday < 7)])[1:]:
        terms[WEEKDAYS[day]] = (weekday == day)[:, None]
    date = seen.curves.grid.departures.get("departure_date")
    if date is not None and (date.max() - date.min()).days > 300:
        angle = 2 * np.pi * date.dt.day_of_year.to_numpy()[:, None] / 365.25
        terms |= {"Season (sine)": np.sin(angle), "Season (cosine)": np.cos(angle)}
    if family == "poisson":
        y = seen.sold
        terms = {"Usual sales at this DbD (log)": np.log(usual)} | terms
    else:
        # Effects grow with the usual sales, and noise with their root.
        y = seen.sold / _noise(seen)
        terms = {"Usual sales at this DbD": np.ones(1)} | terms
        terms = {name: term * usual / _noise(seen) for name, term in terms.items()}
    rows = seen.informative
    if not seen.exact.any():
        raise InputError("This class was never fully open, so there is nothing to fit.")
    x = pd.DataFrame({name: np.broadcast_to(term, y.shape)[rows] for name, term in terms.items()})
    x = x.loc[:, x.max() > x.min()]
    fit = fit_censored(y[rows], x, seen.censored[rows], family=family)
    intercept, *slopes = fit.table["estimate"]
    linear = sum((slope * terms[name] for name, slope in zip(x, slopes, strict=True)), 0 * y)
    return fit, intercept + linear


def booking_pace(seen: Observed, trust: np.ndarray | float = 1.0) -> np.ndarray:
    """Walk towards departure, regressing each interval's demand on the demand before it.

    A limit closes the departures that are ahead, so the open ones are no fair sample, but given
    demand so far they are. Bookings come in parties, so the tail is negative binomial.
    `trust` is the share of a departure's own lead that counts in each interval.
    """
    estimate = seen.usual.copy()
    days = seen.curves.days
    weights = np.ones((*days.shape, 4))
    weights[..., 0] = weights[..., 1] = trust
    others = _before(seen.others_surplus)
    weekday = _weekday_index(seen)
    dispersions = np.zeros(2)
    so_far, recent = np.zeros((2, len(days)))
    fading = 0.5 ** (-np.diff(seen.curves.days_before) / RECENT_HALF_LIFE)
    for t in range(days.shape[1]):
        sold, cut, rows = seen.sold[:, t], seen.bounded[:, t], seen.informative[:, t]
        if seen.exact[:, t].any() and seen.censored[:, t].any():
            span = np.maximum(days[:, t], 1) / days[rows, t].mean()
            x = np.column_stack([so_far, recent, others[:, t], weekday])
            predict = _linear_smoother(x, rows, weights[:, t])
            filled = sold.copy()
            for _ in range(3 if cut.any() else 1):
                mean = np.maximum(predict(filled[rows] / span[rows]), 0) * span
                # A filled count is uncertain too, about as much as a geometric excess would be.
                squares = (filled - mean) ** 2 + (filled - sold) * (filled - sold + 1)
                own = squares[rows].mean() / max(filled[rows].mean(), 1e-9)
                pooled = 0.7 * dispersions + (own, 1)  # A decaying sum, and its weight.
                beyond = tails.negative_binomial_tail_mean
                filled[cut] = beyond(sold[cut], mean[cut], pooled[0] / pooled[1])
            estimate[:, t] = np.where(cut, filled, mean)
            dispersions = pooled if t else dispersions
        elif cut.any():
            estimate[cut, t] = tails.poisson_tail_mean(sold[cut], estimate[cut, t])
        demand = np.where(seen.censored[:, t], np.maximum(estimate[:, t], sold), sold)
        so_far += demand
        if t:  # A first snapshot may hold all earlier sales, which are not recent.
            recent = recent * fading[t - 1] + demand * ~seen.curves.brought_forward[:, t]
    return estimate


def _linear_smoother(
    x: np.ndarray, rows: np.ndarray, weights: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """Ridge regression on `rows`, as a map from their responses to predictions for all.

    A weight below 1 draws its entry of `x` towards the mean of `rows`.
    """
    x = x - x[rows].mean(axis=0)
    spread = x[rows].std(axis=0)
    x = x / np.where(spread > 1e-9, spread, np.inf)
    # Closed departures can be far ahead of every open one, where the line is a guess.
    x = np.minimum(x, x[rows].max(axis=0) + 1) * weights
    solver = np.linalg.solve(x[rows].T @ x[rows] + 10 * np.eye(x.shape[1]), x[rows].T)
    return lambda y: y.mean() + x @ (solver @ y)


def _weekday_index(seen: Observed) -> np.ndarray:
    """For each departure, its weekday's open sales over the usual. 1 unless weekdays differ."""
    weekday = seen.curves.weekday
    sold, due = ((values * seen.exact).sum(axis=1) for values in (seen.sold, seen.usual))
    totals, dues = np.bincount(weekday, sold), np.bincount(weekday, due)
    noise = ((sold - due) ** 2).sum() / max(due.sum(), 1e-9)
    statistic = ((totals - dues) ** 2 / np.maximum(dues, 1e-9)).sum()
    differ = statistic > 16.8 * noise  # The 1% point of χ² with six degrees of freedom.
    return ((totals + 10) / (dues + 10))[weekday] if differ else np.ones(len(weekday))


def _by_weekday(seen: Observed, fit: Callable[..., tuple[np.ndarray, ...]]) -> np.ndarray:
    """A mean and a spread for each interval, from its DbD and, where there is enough, weekday.

    `fit` takes values, which of them are censored, and their groups, and returns both by group.
    """
    result = np.array([seen.usual, np.sqrt(seen.usual)])
    days = seen.curves.days
    span = days / np.maximum(days.sum(axis=0) / np.maximum((days > 0).sum(axis=0), 1), 1)
    # A weekday with too little of its own takes the pooled figure, at its own level.
    span = span * _weekday_index(seen)[:, None]
    column = np.broadcast_to(np.arange(days.shape[1]), days.shape)
    for group, needed in ((column, 1), (column * 8 + seen.curves.weekday[:, None], ENOUGH)):
        able = np.bincount(group[seen.exact], minlength=group.max() + 1) >= needed
        number = (able.cumsum() - 1)[group]
        covered = able[group]
        if (rows := seen.informative & covered).any():
            fitted = fit(seen.sold[rows] / span[rows], seen.censored[rows], number[rows])
            for found, by_group in zip(result, fitted, strict=True):
                np.copyto(found, by_group.take(number) * span, where=covered)
    return result


def _normal_beyond(seen: Observed, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    cut = seen.bounded
    spread = np.maximum(sd[cut], 1e-6)
    mean[cut] += spread * tails.normal_hazard((seen.sold[cut] - mean[cut]) / spread)
    return mean


def _poisson_beyond(seen: Observed, mean: np.ndarray) -> np.ndarray:
    mean[seen.bounded] = tails.poisson_tail_mean(seen.sold[seen.bounded], mean[seen.bounded])
    return mean


def _noise(seen: Observed) -> np.ndarray:
    return np.sqrt(seen.usual + 0.01)


def _before(values: np.ndarray) -> np.ndarray:
    """The running total before each interval."""
    return values.cumsum(axis=1) - values
