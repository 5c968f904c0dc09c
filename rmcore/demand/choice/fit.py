"""Potential demand, utilities and demand clusters from bookings and availability."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd
from scipy.special import expit, kl_div, logit, stdtrit

from rmcore.demand.choice import least_squares, poisson
from rmcore.demand.choice.least_squares import Fits, Shares
from rmcore.demand.choice.period_sales import PeriodSales
from rmcore.demand.choice.proof import prove
from rmcore.demand.choice.seasons import choose_clusters
from rmcore.errors import InputError
from rmcore.stats.kmeans import kmeans, ratio

SHARES = (0.05, 0.95)
METHODS = ("least-squares", "poisson")


@dataclass(frozen=True)
class ChoiceFit:
    objective: float  # The sum of squared errors, or the Poisson deviance.
    lower_bound: float  # No fit with this many clusters and a share in the range does better.
    proven: bool  # Whether the bound has met the objective, to one part in 10,000.
    products: pd.DataFrame  # product, utility, and attractiveness with its 95% interval.
    periods: pd.DataFrame  # period, cluster (from 0 for the quietest) and potential demand.
    market_share: float
    share_range: Shares
    clusters: int
    method: str
    progress: pd.DataFrame  # seconds, nodes, objective, lower_bound and gap during the proof.
    trials: pd.DataFrame  # clusters, held-out error and eligible, if their number was chosen.
    notes: tuple[str, ...]
    sales: PeriodSales
    solution: Fits

    @property
    def gap(self) -> float:
        return self.objective - self.lower_bound


def fit_choice(
    choices: pd.DataFrame,
    *,
    clusters: int | None = None,
    market_share: float | tuple[float, float] | None = None,
    prove_seconds: float = 0,
    method: str = "least-squares",
) -> ChoiceFit:
    """Fit the model of Sharif Azadeh, Marcotte and Savard (2015, equations 2 to 6).

    Parameters
    ----------
    choices : A choices table, or snapshots with classes.
    clusters : The number of levels of demand. By default, held-out error chooses it.
    market_share : Purchases ÷ arrivals with everything open: a number, or a range, which is 0.05
        to 0.95 by default.
    prove_seconds : The time allowed for raising the `lower_bound`.
    method : "least-squares", or "poisson", which gives each period a demand of its own and needs
        one market share.

    Returns
    -------
    The `products` with their utilities, the `periods` with their potential demand, the
    `market_share`, and the `objective` with its `lower_bound`.

    Examples
    --------
    >>> import pandas as pd
    >>> import rmcore
    >>> choices = pd.DataFrame({
    ...     "period": [1, 1, 2, 2, 3, 3, 4, 4],
    ...     "product": ["Flex", "Saver"] * 4,
    ...     "bookings": [10, 20, 20, 0, 30, 60, 60, 0],
    ...     "open": [1, 1, 1, 0, 1, 1, 1, 0],
    ... })
    >>> fit = rmcore.fit_choice(choices, clusters=2, market_share=(0.5, 0.9))
    >>> round(fit.market_share, 2), fit.periods["demand"].round().tolist()
    (0.75, [40.0, 40.0, 120.0, 120.0])
    """
    shares = _share_range(market_share)
    _check(clusters, shares, prove_seconds, method)
    sales = PeriodSales.of(choices)
    notes = list(sales.notes)
    searched = shares
    if shares[0] < shares[1] and not sales.availability_varies:
        searched = (sum(shares) / 2,) * 2
        notes.append(
            "Availability never varies, so the bookings cannot tell the market's size. "
            f"A market share of {searched[0]:.0%} is assumed: give your own if you know it."
        )
    trials = pd.DataFrame(columns=["clusters", "error", "eligible"])
    if clusters is None:
        clusters, trials = choose_clusters(sales, searched)
    elif clusters > len(sales.periods):
        notes.append(
            f"{clusters} clusters are more than the {len(sales.periods)} periods to fill them."
        )
    clusters = min(int(clusters), len(sales.periods))

    if method == "poisson":
        fit = _likeliest(sales, clusters, shares[0])
        bound = 0.0
        proven = False
        progress = pd.DataFrame()
    else:
        fit = least_squares.search(sales, clusters, searched)
        proof = prove(sales, fit, clusters, searched, prove_seconds)
        fit, bound, proven, progress = proof.fit, proof.lower_bound, proof.proven, proof.progress
    share = float(fit.share[0])
    rank = np.unique(fit.cluster[0], return_inverse=True)[1]
    if searched[0] < searched[1] and np.isclose(share, searched).any():
        notes.append(
            f"The market share is at the end of its range, {share:.0%}, "
            "which sets the market's size."
        )
    elif searched[0] < searched[1] and len(sales.periods) <= clusters:
        notes.append("With a cluster for every period, the bookings cannot tell the market's size.")
    periods = pd.DataFrame({"cluster": rank, "demand": fit.level[0] / share}, sales.periods)
    if len(periods) < len(sales.all_periods):
        periods = periods.astype({"cluster": "Int64"}).reindex(sales.all_periods)
    return ChoiceFit(
        objective=float(fit.objective[0]),
        lower_bound=bound,
        proven=proven,
        products=_products(
            sales, fit, clusters, method, share_free=searched[0] < share < searched[1]
        ),
        periods=periods.reset_index(names="period"),
        market_share=share,
        share_range=shares,
        clusters=clusters,
        method=method,
        progress=progress,
        trials=trials,
        notes=tuple(notes),
        sales=sales,
        solution=fit,
    )


def _share_range(market_share: float | tuple[float, float] | None) -> Shares:
    try:
        ends = SHARES if market_share is None else market_share
        low, high = np.broadcast_to(np.asarray(ends, float), 2)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 < low <= high < 1:
        raise InputError(
            f"market_share is {market_share!r}. Give a number above 0 and below 1, "
            "or a (low, high) range of them."
        )
    return float(low), float(high)


def _check(clusters: int | None, shares: Shares, prove_seconds: float, method: str) -> None:
    if method not in METHODS:
        raise InputError(f"method is {method!r}. Use {' or '.join(map(repr, METHODS))}.")
    if clusters is not None and not (isinstance(clusters, Integral) and clusters >= 1):
        raise InputError(f"clusters is {clusters!r}. Give a whole number from 1 up, or None.")
    if not (isinstance(prove_seconds, Real) and float(prove_seconds) >= 0):
        raise InputError(f"prove_seconds is {prove_seconds!r}. Give a number from 0 up.")
    if method == "poisson" and shares[0] < shares[1]:
        raise InputError(
            "The Poisson estimate cannot tell the market's size. Give one market_share."
        )
    if method == "poisson" and prove_seconds:
        raise InputError(
            "The Poisson likelihood has one peak and needs no proof. Leave out prove_seconds."
        )


def _likeliest(sales: PeriodSales, clusters: int, share: float) -> Fits:
    """The Poisson estimate. Its clusters only group the periods, which keep their own levels."""
    mix = poisson.likeliest_mix(sales)
    level = poisson.likeliest_levels(sales, mix, share)
    rates = sales.rates(mix, share)
    deviance = 2 * kl_div(sales.bookings, level[:, None] * rates).sum()
    cluster = kmeans(level[None], rates.sum(axis=1)[None], clusters)
    return Fits(np.array([deviance]), mix[None], np.array([share]), cluster, level[None])


def _products(
    sales: PeriodSales, fit: Fits, clusters: int, method: str, share_free: bool
) -> pd.DataFrame:
    """Utilities, and each product's part of first choices with a sandwich interval by period."""
    mix = fit.mix[0]
    share = fit.share[0]
    count = len(sales.periods)
    expected = fit.level[:, :, None] * sales.rates(fit.mix, fit.share)
    weight = expected
    pull = sales.bookings - expected
    spare = count - 1
    if method == "poisson":
        fit = fit._replace(cluster=np.arange(count)[None])
        clusters = count
    else:
        weight = weight * expected
        pull = pull * expected
        spare = count - clusters
    information, scores = least_squares.linearise(sales, fit, clusters, weight, pull)
    free = len(mix) + share_free
    influence = scores[0, :, :free] @ np.linalg.pinv(information[0, :free, :free], rcond=1e-10)
    of_log_mix = influence[:, : len(mix)] - (influence[:, : len(mix)] @ mix)[:, None]
    error = ratio(np.linalg.norm(of_log_mix, axis=0), 1 - mix)  # On the logit scale.
    reach = stdtrit(spare, 0.975) * np.sqrt(count / spare) * error if spare else np.nan
    with np.errstate(divide="ignore"):
        columns = {
            "utility": np.log(mix) + logit(share),
            "attractiveness": mix,
            "low": expit(logit(mix) - reach),
            "high": expit(logit(mix) + reach),
        }
    return (
        pd.DataFrame(columns, sales.products)
        .reindex(sales.all_products)
        .reset_index(names="product")
    )
