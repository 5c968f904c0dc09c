"""The least-squares fit: exact clustering alternates with damped Gauss-Newton steps.

Many starts run side by side, along the first axis of every array.
"""

from typing import NamedTuple

import numpy as np

from rmcore.demand.choice.period_sales import PeriodSales
from rmcore.demand.choice.poisson import likeliest_mix
from rmcore.stats.kmeans import group_means, group_sums, kmeans, ratio

Shares = tuple[float, float]
SMALL = 60  # Up to this many periods, one period can sway the fit, and the search is wider.


class Fits(NamedTuple):
    objective: np.ndarray
    mix: np.ndarray
    share: np.ndarray
    cluster: np.ndarray  # Per period.
    level: np.ndarray  # Per period: its cluster's first-choice demand.

    def take(self, rows: np.ndarray) -> "Fits":
        return Fits(*(field[rows] for field in self))

    def best(self, count: int = 1) -> "Fits":
        return self.take(np.argsort(self.objective, kind="stable")[:count])


def search(sales: PeriodSales, clusters: int, shares: Shares, *, quick: bool = False) -> Fits:
    """The best fit from many starts, bettered by moving single periods while that helps.

    `quick` is for comparing numbers of clusters, where a long history needs no fine search.
    """
    periods, products = sales.bookings.shape
    quick &= periods > SMALL
    share = np.linspace(*shares, 48 if periods <= SMALL else 4 if quick else 12)
    mix = np.tile(likeliest_mix(sales, rounds=50), (len(share), 1))
    mix[1:-1:2] *= np.random.default_rng(0).lognormal(0, 0.4, (len(share) // 2 - 1, products))
    rough = descend(sales, evaluate(sales, mix, share, clusters), clusters, shares, tolerance=1e-3)
    if quick:
        return rough.best()
    best = descend(sales, rough.best(4), clusters, shares).best()
    while 1 < clusters < periods:
        moved = _moves(sales, best, clusters, 48 if periods <= SMALL else 4)
        moved = descend(sales, moved, clusters, shares, tolerance=1e-3, regroup=False)
        rival = descend(sales, moved.best(2), clusters, shares).best()
        if rival.objective[0] >= best.objective[0] * (1 - 1e-7) - negligible(sales):
            break
        best = rival
    return best


def negligible(sales: PeriodSales) -> float:
    """An objective this small is rounding error."""
    return 1e-22 * float(np.square(sales.bookings).sum())


def own_levels(sales: PeriodSales, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level that fits each period best, and the cost of a squared step away from it."""
    weight = np.einsum("...i,...i->...", rates, rates)
    return ratio(np.einsum("...i,...i->...", rates, sales.bookings), weight), weight


def evaluate(
    sales: PeriodSales,
    mix: np.ndarray,
    share: np.ndarray,
    clusters: int,
    cluster: np.ndarray | None = None,
) -> Fits:
    """The best levels for these utilities, and the best clusters unless they are given."""
    mix = mix / mix.sum(axis=1, keepdims=True)
    rates = sales.rates(mix, share)
    own, weight = own_levels(sales, rates)
    if cluster is None:
        cluster = kmeans(own, weight, clusters)
    level = group_means(own, weight, cluster, clusters)
    errors = level[:, :, None] * rates - sales.bookings
    return Fits(np.einsum("kji,kji->k", errors, errors), mix, share, cluster, level)


def descend(
    sales: PeriodSales,
    fits: Fits,
    clusters: int,
    shares: Shares | None,
    *,
    tolerance: float = 1e-12,
    regroup: bool = True,
) -> Fits:
    """Take each fit down to a local optimum. Without `shares`, each keeps its own share."""
    fits = Fits(*(field.copy() for field in fits))
    low, high = (np.broadcast_to(end, fits.share.shape) for end in shares or (fits.share,) * 2)
    damping = np.full(len(low), 1e-4)
    floor = negligible(sales)
    live = np.arange(len(low))
    for _ in range(150):
        now = fits.take(live)
        step, promised = _step(sales, now, clusters, low[live], high[live], damping[live])
        share = np.clip(now.share + step[:, -1], low[live], high[live])
        mix = now.mix * np.exp(np.clip(step[:, :-1], -2, 2))
        trial = evaluate(sales, mix, share, clusters, None if regroup else now.cluster)
        gain = now.objective - trial.objective
        for field, new in zip(fits, trial, strict=True):
            field[live[gain > 0]] = new[gain > 0]
        damping[live] = np.maximum(damping[live] * np.where(gain > promised / 4, 0.2, 10), 1e-11)
        live = live[np.maximum(gain, promised) > tolerance * now.objective + floor]
        if not len(live):
            break
    return fits


def linearise(
    sales: PeriodSales, fits: Fits, clusters: int, weight: np.ndarray, pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The information matrix and each period's score, over log mix and share.

    `weight` and `pull` are the loss's curvature and downward slope in the log of each cell's
    expected bookings. The levels are at their best, and are eliminated.
    """
    closed = fits.mix @ (1 - sales.open).T
    # The slope of a cell's log is 1 in its own product, plus this part, common to its period.
    own = fits.share[:, None, None] * fits.mix[:, None] * (1 - sales.open - closed[:, :, None])
    common = np.dstack([own, closed]) / (1 - fits.share[:, None] * closed)[:, :, None]
    weight, pull = (np.dstack([cells, np.zeros_like(closed)]) for cells in (weight, pull))
    total = weight.sum(axis=2, keepdims=True)
    slopes = weight + total * common
    information = slopes.mT @ common + common.mT @ weight
    information += weight.sum(axis=1)[:, None] * np.eye(weight.shape[2])
    sums = group_sums(slopes, fits.cluster, clusters)
    means = ratio(sums, group_sums(total, fits.cluster, clusters))
    centred = common - means[np.arange(len(means))[:, None], fits.cluster]
    return information - sums.mT @ means, pull + pull.sum(axis=2, keepdims=True) * centred


def _step(
    sales: PeriodSales,
    fits: Fits,
    clusters: int,
    low: np.ndarray,
    high: np.ndarray,
    damping: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The step in log mix and share, which stays in range, and about how much it should gain."""
    expected = fits.level[:, :, None] * sales.rates(fits.mix, fits.share)
    pull = expected * (sales.bookings - expected)
    information, scores = linearise(sales, fits, clusters, expected**2, pull)
    score = scores.sum(axis=1)
    scale = np.square(expected).sum(axis=1)
    scale = np.column_stack([scale, scale.sum(axis=1)])
    scale += 1e-9 * scale[:, -1:] + negligible(sales)
    information += damping[:, None, None] * scale[:, None] * np.eye(score.shape[1])
    # The second solution is how the mix follows the share, should that have to stop at a limit.
    last = np.broadcast_to(np.eye(score.shape[1])[-1], score.shape)
    free, along = np.moveaxis(np.linalg.solve(information, np.dstack([score, last])), 2, 0)
    excess = free[:, -1] - np.clip(free[:, -1], low - fits.share, high - fits.share)
    step = free - (excess / along[:, -1])[:, None] * along
    return step, (step * score).sum(axis=1)


def move_costs(sales: PeriodSales, fit: Fits, clusters: int) -> np.ndarray:
    """Periods × clusters: what a move adds to one fit's objective, if nothing else changes."""
    own, weight = own_levels(sales, sales.rates(fit.mix[0], fit.share[0]))
    levels = np.zeros(clusters)
    levels[fit.cluster[0]] = fit.level[0]
    cost = weight[:, None] * ((own[:, None] - levels) ** 2 - (own - fit.level[0])[:, None] ** 2)
    cost[np.arange(len(own)), fit.cluster[0]] = np.inf
    return cost


def _moves(sales: PeriodSales, fit: Fits, clusters: int, count: int) -> Fits:
    """The fit with one period in another cluster, for the moves that cost least."""
    cost = move_costs(sales, fit, clusters)
    period, target = np.divmod(np.argsort(cost, axis=None)[: -len(cost)][:count], clusters)
    moved = fit.take(np.zeros(len(period), int))
    moved.cluster[np.arange(len(period)), period] = target
    return evaluate(sales, moved.mix, moved.share, clusters, moved.cluster)
