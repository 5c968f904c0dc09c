"""What each way of pricing would earn, on demand drawn from the elasticity model.

A price market is a class market with a class for every price, in which everybody buys down.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from rmcore.advice.demand.by_price import own_levels
from rmcore.advice.sensitivity import AdvisedCurve
from rmcore.demand.curves import Curves
from rmcore.demand.forecast.cancellations import kept_share
from rmcore.errors import InputError
from rmcore.inventory import policies
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.policies import Policy, Schedule
from rmcore.inventory.requests import Requests
from rmcore.inventory.simulation import sell
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.price_history import days_on_sale
from rmcore.pricing.fare_adjustment import fare_ladder
from rmcore.studies.policy_study import Study, Trial
from rmcore.tables.snapshots import Grid, dates, today, weekdays, without_classes

DEPARTURES = 28
PERIODS = 16
PRICES = 28


@dataclass(frozen=True, eq=False)
class PriceMarket:
    demand: ClassDemand  # Customers by the highest price that they would pay.
    prices: np.ndarray  # Dearest first.
    net: np.ndarray
    on_ladder: np.ndarray

    @classmethod
    def of(
        cls, snapshots: pd.DataFrame, fares: pd.DataFrame | None, curve: AdvisedCurve
    ) -> "PriceMarket":
        """The model's demand for a sample of the last year's departures, and their prices."""
        grid = Grid.of(without_classes(snapshots))
        offered = grid.column("price")
        chosen = _sample(grid.departures, np.any(offered > 0, axis=1), today(snapshots))
        departures = grid.departures.iloc[chosen].reset_index(drop=True)
        costs = Costs.of(fares)
        ladder = fare_ladder(fares, pd.Series(offered[chosen].ravel()), costs)
        ladder = ladder["fare"].clip(curve.price.low, curve.price.high)
        between = np.geomspace(
            max(curve.price.low, curve.price.high / 100), curve.price.high, PRICES
        )
        prices = np.union1d(between.round(2), ladder.round(2))[::-1]
        prices = prices[costs.net(prices) > 0]
        on_ladder = np.isin(prices, ladder.round(2))
        if not on_ladder.any():
            raise InputError("No fare is above its fees and taxes. Check the table of fares.")
        first = grid.days_before[0] + grid.days_covered()[:, 0].max()
        last = grid.days_before[-1]
        days_left = np.ceil((first - last) * np.linspace(0, 1, PERIODS + 1) ** 2 - 1e-9)
        edges = last + np.unique(days_left)[::-1].astype(int)
        weekday = np.nan_to_num(weekdays(departures), nan=-1).astype(int)
        rank = _daily_ranks(pd.DataFrame(offered[chosen], columns=grid.days_before), edges, prices)
        on_offer = rank[..., None] >= np.arange(len(prices))
        starts = edges[0] - edges[:-1]
        lengths = -np.diff(edges)[:, None]
        dearest = prices[np.minimum.reduceat(rank, starts, axis=1)]
        kept = kept_share(Curves.of(snapshots.fillna({"bookings": 0})))
        levels = own_levels(curve, grid, chosen, days_on_sale(grid))[0]
        daily = _daily_demand(curve, departures, grid.days_before, edges, prices, dearest)
        buying = kept * levels[:, None, None] * lengths * daily
        paid = rank[:, edges[0] - 1 - grid.days_before].ravel()
        sold = np.bincount(paid, grid.column("bookings")[chosen].ravel(), len(prices))
        demand = ClassDemand(
            classes=tuple(f"{price:,.2f}" for price in prices),
            edges=edges,
            rates=np.diff(buying, axis=2, prepend=0),
            departures=departures.assign(kind=range(len(chosen)), weekday=weekday),
            share_open=np.add.reduceat(on_offer, starts, axis=1, dtype=float) / lengths,
            sold=kept * sold / len(chosen),
            spread=0.0,
            class_spread=np.zeros(len(prices)),
        )
        return cls(demand, prices, costs.net(prices), on_ladder)

    def in_bands(self, ladder: pd.DataFrame) -> ClassDemand:
        """Customers by the dearest of these fares that they would pay."""
        fares = ladder["fare"].to_numpy()
        shares = (self.prices[:, None] >= fares.clip(max=self.prices[0]).round(2)).astype(float)
        bands = np.diff(shares, axis=1, prepend=0)  # Prices × classes.
        return replace(
            self.demand,
            classes=tuple(ladder["fare_class"]),
            rates=self.demand.rates @ bands,
            share_open=self.demand.share_open[..., shares.sum(axis=0).astype(int) - 1],
            sold=self.demand.sold @ bands,
            class_spread=np.zeros(len(fares)),
        )


def price_study(market: PriceMarket, trial: Trial) -> Study:
    demand, net = market.demand, market.net
    cabin = trial.cabin(net, demand.weights() @ demand.to_come())
    built = _policies(market, cabin.authorised)
    frictions = replace(trial.frictions, buy_down=1.0)
    requests = Requests.draw(demand, trial.departures, frictions, trial.seed)
    outcomes = {name: sell(policy, requests, cabin) for name, policy in built.items()}
    study = Study.of(outcomes, demand, cabin, requests)
    paid = study.mix @ market.prices / study.mix.sum(axis=1)
    # Whoever finds the price too high is not spill.
    table = study.scores.drop(columns="spill").assign(average_price=paid.to_numpy())
    return replace(study, scores=table, mix=study.mix.set_axis(market.prices, axis=1))


@lru_cache(maxsize=8)
def _policies(market: PriceMarket, seats: int) -> dict[str, Policy]:
    """Kept, because most of a trial's settings change the draws and not the policies."""
    demand, net = market.demand, market.net
    # The expected sales at a price are the summed chances that a 1st, 2nd… customer comes.
    sales = pdtrc(np.arange(seats), demand.to_come().cumsum(axis=1)[..., None]).sum(axis=2)
    single = (net * (demand.weights() @ sales)).argmax()
    # Single precision is ample for a bid price, and solves sooner.
    coarse = replace(demand, rates=demand.rates.astype("f4")), net.astype("f4")
    return {
        "Historical prices": Schedule.of(demand.share_open),
        "Best single price": policies.fixed_limits(demand, seats * (np.arange(len(net)) <= single)),
        "Class prices by BDAF": policies.dynamic(*coarse, seats, 1.0, market.on_ladder),
        "Continuous prices": policies.dynamic(*coarse, seats, 1.0),
    }


def _daily_demand(
    curve: AdvisedCurve,
    departures: pd.DataFrame,
    snapshot_days: np.ndarray,
    edges: np.ndarray,
    prices: np.ndarray,
    dearest: np.ndarray,
) -> np.ndarray:
    """Departures × periods × prices. A price outside those known earns nothing more.

    Below them nobody else books, and above them, or above the departure's own `dearest`, nobody.
    """
    # The model knows a day by the snapshot that covers it, which may be a weekly one.
    middles = (edges[1:] + edges[:-1] - 1) / 2
    seen = np.sort(snapshot_days)
    either_side = np.searchsorted(seen, [np.floor(middles), np.ceil(middles)], "right") - 1
    days = seen[np.maximum(either_side, 0)].mean(axis=0)[:, None]
    low, high = curve.usual.offered(departures, days)
    offers = prices[:, None, None]
    daily = np.exp(curve.at(departures, days)(np.maximum(offers, low)))
    return np.maximum.accumulate(daily * (offers <= np.maximum(high, dearest.T))).T


def _sample(departures: pd.DataFrame, priced: np.ndarray, now: pd.Timestamp | None) -> np.ndarray:
    """Departures that have left, spread evenly over the weekdays and within each over the year."""
    if now is not None:
        recent = priced & dates(departures).between(now - pd.Timedelta(weeks=52), now).to_numpy()
        priced = recent if recent.any() else priced
    rows = np.flatnonzero(priced)
    rows = rows[np.argsort(weekdays(departures)[rows], kind="stable")]
    parts = np.array_split(rows, min(DEPARTURES, len(rows)))
    return np.array([*map(np.random.default_rng(0).choice, parts)])


def _daily_ranks(offered: pd.DataFrame, edges: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Departures × every day: the place in `prices` of the one nearest to that on offer.

    A day without a price takes a neighbour's, since the simulation does its own selling out.
    """
    daily = offered.where(offered > 0).reindex(columns=range(edges[0] - 1, edges[-1] - 1, -1))
    filled = daily.bfill(axis=1).ffill(axis=1).to_numpy()
    return np.searchsorted(-(prices[1:] + prices[:-1]) / 2, -filled)
