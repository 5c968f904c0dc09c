"""How many demand clusters the data support."""

import numpy as np
import pandas as pd

from rmcore.demand.choice import least_squares
from rmcore.demand.choice.least_squares import Fits, Shares
from rmcore.demand.choice.period_sales import PeriodSales
from rmcore.stats.kmeans import ratio

MOST = 8
APART = 1.15  # Clusters closer than this are one season's ups and downs, unless the fit is exact.


def choose_clusters(sales: PeriodSales, shares: Shares) -> tuple[int, pd.DataFrame]:
    """The fewest clusters within one standard error of the least held-out error, and the trials."""
    periods = len(sales.periods)
    exact = 1e6 * least_squares.negligible(sales)
    errors, eligible = [], []
    for clusters in range(1, min(MOST, max(periods // 2, 1)) + 1):
        fit = least_squares.search(sales, clusters, shares, quick=True)
        levels = np.unique(fit.level)
        errors.append(_held_out_errors(sales, fit))
        if fit.objective[0] <= exact:
            errors[-1] *= 0
        eligible.append(not errors[-1].any() or (levels[1:] >= APART * levels[:-1]).all())
        if not errors[-1].any() or (clusters > 2 and not any(eligible[-2:])):
            break
    totals = np.sum(errors, axis=1)
    best = np.where(eligible, totals, np.inf).argmin()
    spread = np.std(errors - errors[best], axis=1) * np.sqrt(periods)
    chosen = np.argmax(np.array(eligible) & (totals <= totals[best] + spread))
    trials = {"clusters": np.arange(len(errors)) + 1, "error": totals, "eligible": eligible}
    return int(chosen) + 1, pd.DataFrame(trials)


def _held_out_errors(sales: PeriodSales, fit: Fits) -> np.ndarray:
    """Each period's squared error when every cell is predicted without being seen.

    The period's other products give the odds of each cluster, and a cluster's other periods give
    its level. A product that is open alone has to give the odds itself.
    """
    rates = sales.rates(fit.mix[0], fit.share[0])
    own, weight = least_squares.own_levels(sales, rates)
    member = fit.cluster[0][:, None] == np.unique(fit.cluster)
    sums, weights = (
        cells.sum(axis=0) - cells for cells in member * np.array([own * weight, weight])[..., None]
    )
    levels = ratio(sums, weights)
    rest = weight[:, None] - rates**2
    seen = ratio((own * weight)[:, None] - rates * sales.bookings, rest)
    alone = rest <= 1e-9 * weight[:, None]
    seen, rest = np.where(alone, own[:, None], seen), np.where(alone, weight[:, None], rest)
    noise = fit.objective[0] / np.count_nonzero(rates) * fit.level[0] / fit.level.mean()
    misfit = rest[..., None] * (seen[..., None] - levels[:, None]) ** 2
    others = ((member.sum(axis=0) - member) * (weights > 0))[:, None]
    misfit = np.where(others > 0, misfit / (2 * noise[:, None, None] + 1e-100), 1e300)
    odds = others * np.exp(misfit.min(axis=2, keepdims=True) - misfit)
    predicted = rates * ratio(np.matvec(odds, levels), odds.sum(axis=2))
    return np.square(predicted - sales.bookings).sum(axis=1)
