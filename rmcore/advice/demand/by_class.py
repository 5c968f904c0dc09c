"""Demand to come, where each class has its own customers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rmcore.advice.demand.to_come import STAKE_DAYS, TRACE, DemandToCome, Offers
from rmcore.advice.departures import Departures
from rmcore.demand.curves import Curves
from rmcore.demand.forecast.cancellations import kept_share
from rmcore.demand.unconstraining.estimate import estimate
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.requests import offers
from rmcore.pricing.costs import Costs
from rmcore.pricing.fare_adjustment import fare_ladder
from rmcore.stats.levels import SHAPES, level
from rmcore.tables.doubled import mended
from rmcore.tables.snapshots import class_cells, plain

MIN_SHARE_FENCED = 0.25  # Of bookings, made in a class dearer than the lowest one on offer.
MAX_FARE_SPREAD = 0.1  # A class whose price varies more than this has no fare of its own.


def class_demand(
    snapshots: pd.DataFrame, fares: pd.Series, events: pd.DataFrame | None
) -> ClassDemand:
    """The model of unconstrained demand, net of cancellations, in the order of the `fares`."""
    found = estimate(Curves.of(mended(snapshots)))
    rows = found.curves.snapshots.assign(demand=found.demand.ravel()[found.curves.cells])
    demand = replace(ClassDemand.of(rows, events), caveats=tuple(found.unknown.values()))
    order = fares.reindex(demand.classes).sort_values(ascending=False, kind="stable").index
    return demand.select(list(order), kept_share(found.curves))


def class_fares(snapshots: pd.DataFrame, fares: pd.DataFrame | None, costs: Costs) -> pd.DataFrame:
    """`fare` and `net` by class, dearest first: from the fares, or else from fixed prices."""
    if fares is None:
        fares = _fixed_prices(snapshots)
    ladder = fare_ladder(fares, pd.Series(), costs).astype({"fare_class": "str"})
    ladder = ladder.groupby("fare_class")[["fare", "net"]].mean()
    return ladder.sort_values("net", ascending=False, kind="stable")


def fenced(snapshots: pd.DataFrame, fares: pd.Series) -> bool:
    """Whether customers book dearer classes while a cheaper one is open."""
    if "fare_class" not in snapshots:
        return False
    rows = plain(snapshots)
    if "fare_class" not in rows or (fare := rows["fare_class"].astype("str").map(fares)).hasnans:
        return False
    on_offer = fare.where(rows["open"].fillna(1) > 0) if "open" in rows else fare
    lowest = on_offer.groupby(class_cells(rows)).transform("min")
    return bool(rows["bookings"][fare > lowest].sum() > MIN_SHARE_FENCED * rows["bookings"].sum())


def fenced_sales(sold: pd.DataFrame, fares: pd.Series) -> bool:
    """The same of a list's sales, where every class may have been open."""
    fare = sold["fare_class"].map(fares.to_dict()).astype(float)
    dearer = sold["bookings"][fare > fare.min()].sum()
    return not fare.hasnans and bool(dearer > MIN_SHARE_FENCED * sold["bookings"].sum())


def demand_to_come(
    departures: Departures, demand: ClassDemand, ladder: pd.DataFrame, events: pd.DataFrame | None
) -> DemandToCome:
    """From the class model, at the level that each departure's own sales show."""
    table, edges = departures.table, demand.edges
    fares, net = ladder.reindex(demand.classes)[["fare", "net"]].to_numpy().T
    rates = np.tensordot(demand.weights_for(table, events), demand.rates, 1)

    def after(days_before: np.ndarray) -> np.ndarray:
        """Departures × periods × classes: the requests that come after that DbD."""
        share = np.clip((days_before[:, None] - edges[1:]) / -np.diff(edges), 0, 1)
        return rates * share[..., None]

    def as_offers(requests: np.ndarray) -> Offers:
        return Offers(np.broadcast_to(fares, requests.shape), *offers(requests, net, 0))

    to_come = after(departures.days_before)
    usually_open = demand.share_open.mean(axis=0)
    sold, expected = _sales_so_far(departures, demand, rates)
    shape = min(1 / max(demand.spread, 1e-9) ** 2, SHAPES[1])
    return DemandToCome(
        edges=edges,
        periods=as_offers(to_come),
        soon=as_offers((to_come - after(departures.days_before - STAKE_DAYS)).sum(axis=1) + TRACE),
        unchanged=(to_come * usually_open).sum(axis=(1, 2)),
        dispersion=1.0,
        level_variance=1 / (shape + sold),
        scale=np.ones(len(table)),
    ).scaled(level(sold, expected, shape))


def _sales_so_far(
    departures: Departures, demand: ClassDemand, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What each departure has sold, and what it should have with the classes that it had open."""
    curves, rows = departures.curves, departures.rows
    rank = pd.Index(map(str, curves.classes)).get_indexer(list(demand.classes))
    counted = departures.exposure[rows] > 0
    days_open = (curves.share_open * curves.present)[rank][:, rows] * curves.days[rows] * counted
    period = np.searchsorted(-demand.edges[1:], -curves.days_before).clip(max=rates.shape[1] - 1)
    daily = (rates / -np.diff(demand.edges)[:, None])[:, period]
    sold = (curves.sold[:, rows] * counted).sum(axis=(0, 2)) * kept_share(curves)
    return sold, np.einsum("dtc,cdt->d", daily, days_open)


def _fixed_prices(snapshots: pd.DataFrame) -> pd.DataFrame:
    if not {"fare_class", "price"} <= set(snapshots):
        return pd.DataFrame({"fare_class": [], "fare": []})
    rows = plain(snapshots.filter(["days_before", "bookings", "price"]))
    prices = rows["price"].where(rows["price"] > 0).groupby(np.asarray(snapshots["fare_class"]))
    steady = prices.std(ddof=0) <= MAX_FARE_SPREAD * prices.mean()
    fixed = prices.median() if steady.all() else pd.Series(dtype=float)
    return pd.DataFrame({"fare_class": fixed.index, "fare": fixed.to_numpy()})
