"""One view of each departure on sale: its forecast, its bid price and its price."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.demand_to_come import DemandToCome
from rmcore.advice.departures import priced
from rmcore.advice.price_list import PriceLimits, price_list
from rmcore.advice.price_tests.learning import with_test
from rmcore.advice.price_tests.result import PriceTestResult
from rmcore.advice.prospects import Evidence, Prospects
from rmcore.advice.reasons import reasons
from rmcore.advice.sensitivity import NO_BASIS, AdvisedCurve, SensitivitySource
from rmcore.demand.forecast.blend import Forecasts
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pickup import Averaging
from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel, fit_elasticity
from rmcore.tables.days import day_numbers
from rmcore.tables.money import currency_of
from rmcore.tables.snapshots import DEPARTURE_COLUMNS, on_sale

COLUMNS = [
    "days_before",
    "on_hand",
    "forecast",
    "price",
    "recommended",
    "bid_price",
    "data_bid_price",
    "basis",
    "margin_change",
    "reason",
]


@dataclass(frozen=True)
class Advice:
    table: pd.DataFrame  # The departures, with their bid price and their optimal price.
    demand: DemandToCome
    bid_prices: BidPrices
    currency: str

    @classmethod
    def of(
        cls, evidence: Evidence, prospects: Prospects, network: pd.DataFrame | None = None
    ) -> "Advice":
        """`network` is by date: its `bid_price`, and any `seats_left` on legs that are shared."""
        date = prospects.table["departure_date"]
        shared = pd.DataFrame(network).reindex(date, columns=["bid_price", "seats_left"])
        shared_bid, shared_seats = shared.to_numpy(float).T
        table = prospects.within(shared_seats).table
        demand = prospects.demand.in_line_with(table)
        left = table["seats_left"].to_numpy()
        bid_prices = BidPrices.solve(demand, left, _floor(table, evidence.model))
        alone = bid_prices.now(left)
        # A network pools a day's flights, so one that is fuller than the rest keeps its own.
        pooled = date.duplicated(keep=False).to_numpy()
        bid_prices = bid_prices.anchored(np.maximum(shared_bid, np.where(pooled, alone, 0)), left)
        bid = bid_prices.now(left)
        # A hurdle holds at today's rates. A cut sells more rooms and makes the rest dearer, which
        # only the night's own programme allows for.
        after_cut = np.maximum(bid, bid_prices.unanchored().now(left))
        costs = evidence.costs
        table = table.join(prospects.best_prices(after_cut)).assign(
            bid_price=bid,
            bid_price_after_cut=after_cut,
            fee=costs.fixed_fee,
            tax=(bid + costs.fixed_fee) * costs.tax_rate / (1 - costs.tax_rate),
        )
        return cls(table, demand, bid_prices, currency_of(evidence.snapshots))

    def price_list(self, limits: PriceLimits, unit: str, **decided: np.ndarray) -> pd.DataFrame:
        """`willingness`, `bid_price`, `fee`, `tax` and `adjustment` add up to `recommended`."""
        table = price_list(self.table.assign(**decided), self.demand.soon, self.bid_prices, limits)
        parts = table[["willingness", "bid_price", "fee", "tax"]].sum(axis=1)
        return table.assign(
            adjustment=table["recommended"] - parts, reason=reasons(table, unit, self.currency)
        )

    def bid_prices_over_time(self, place: int) -> pd.DataFrame:
        """Seats left × DbD, for the departure in this row of the table."""
        row = self.table.iloc[place]
        if not np.isfinite(row["seats_left"]):
            raise InputError("A bid price needs the capacity. Confirm it on the Prices page.")
        seats = np.arange(1, max(int(np.ceil(row["seats_left"])), 1) + 1)
        bids = self.bid_prices.over_time(slice(place, place + 1), seats[None])[0]
        days = pd.Index(np.minimum(self.demand.edges, row["days_before"]), int, name="days_before")
        table = pd.DataFrame(bids.T, pd.Index(seats, name="seats_left"), days)
        return table.loc[:, ~days.duplicated()]


def recommend(
    snapshots: pd.DataFrame,
    *,
    as_of: Any = None,
    model: ElasticityModel | None = None,
    capacity: float | None = None,
    elasticity: float | None = None,
    step: float | None = 0.2,
    fares: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    unit: str = "seat",
    rates: pd.DataFrame | None = None,
    price_test: PriceTestResult | None = None,
) -> pd.DataFrame:
    """What to charge now for each departure on sale, and why.

    Parameters
    ----------
    snapshots : One market's bookings, with the prices offered or paid.
    as_of : The day to stand on, by default the latest snapshot. Nothing later is used.
    model : From `fit_elasticity`, also on an earlier day. Without one, it is fitted.
    capacity : As for `forecast`. Without any, the bid price is the data's own, or 0.
    elasticity : Below 0. It is assumed at the usual price, whatever the data says.
    step : The largest change as a share of the price, or None for no limit.
    fares, events : The standard tables. Fares give the fee and tax, and the prices of classes.
    unit : What the reasons call the thing sold, such as "room".
    rates : A rate shop. Where it shows a competitor, its latest rates shift the demand expected.
    price_test : From `read_price_test`. It is combined with what is measured or assumed.

    Returns
    -------
    A row per departure: its `days_before`, `on_hand` and `forecast`; the current `price` and the
    `recommended` one; the `bid_price` that it rests on, and the data's own `data_bid_price`; the
    `basis`, which is "measured", "assumed" or "none"; the `margin_change` over the next 7 days,
    where it is measured; and the `reason`.

    >>> import rmcore
    >>> from rmcore.samples.airline import AirlineMarket
    >>> advice = rmcore.recommend(AirlineMarket(history=200, horizon=60).simulate())
    >>> len(advice), set(advice["basis"])
    (177, {'measured'})
    >>> bool((advice["recommended"] / advice["price"]).round(9).between(0.8, 1.2).all())
    True
    """
    limits = PriceLimits(step=step)
    typed = [] if elasticity is None else [SensitivitySource(elasticity=elasticity)]
    if not isinstance(model, ElasticityModel | None):
        raise InputError(f"The model is a {type(model).__name__}. Pass one from fit_elasticity.")
    history = History.of(snapshots, as_of, capacity)
    known = _known(history, capacity, fares)
    if not len(history.on_sale().row):
        return _result(history.curves.grid.departures[:0])
    try:
        forecast = Forecasts.of(history, Averaging()).table()
    except InputError as missing:
        return _result(_without_advice(known, history.as_of, None, missing))
    if model is None and "price" in snapshots:
        with suppress(InputError):  # Advice then rests on the assumed sensitivity.
            model = fit_elasticity(known, events=events)
    own = SensitivitySource.of(model, model.reasons if model else [])
    try:
        if price_test:
            own = with_test(own, AdvisedCurve.of(known, model, [own], events), price_test)
        evidence = Evidence(known, model, [own, *typed], Costs.of(fares), fares, events, rates)
        advice = Advice.of(evidence, Prospects.of(evidence, history, forecast))
    except InputError as missing:
        return _result(_without_advice(known, history.as_of, forecast, missing))
    return _result(advice.price_list(limits, unit))


def _without_advice(
    snapshots: pd.DataFrame, as_of: int, forecast: pd.DataFrame | None, missing: InputError
) -> pd.DataFrame:
    """The departures on sale at their current price, and what it would take to advise on them."""
    table = on_sale(snapshots).drop(columns="bid_price", errors="ignore")
    days = day_numbers(table["departure_date"]) - as_of
    table = table.assign(days_before=days)[days > 0].reset_index(drop=True)
    return table.assign(
        forecast=np.nan if forecast is None else forecast["forecast"],
        recommended=table.get("price", np.nan),
        basis=NO_BASIS,
        reason=str(missing),
    )


def _known(history: History, capacity: float | None, fares: pd.DataFrame | None) -> pd.DataFrame:
    """The snapshots up to the as-of date, with the capacity and the prices that were passed."""
    known = priced(history.curves.snapshots, fares)
    if "price" in known and (bad := (known["price"] < 0) | np.isinf(known["price"])).any():
        row = known.index[bad.argmax()]
        raise InputError(f"Row {row} has a negative or infinite price. Correct it.")
    if capacity is None:
        return known
    if "capacity" not in known:
        return known.assign(capacity=capacity)
    return known.assign(capacity=known["capacity"].where(known["capacity"] > 0, capacity))


def _floor(departures: pd.DataFrame, model: ElasticityModel | None) -> np.ndarray:
    """The data's bid price may know of more than ours does, such as connecting traffic.

    One that follows the departure's own sales does not, and counts only without a capacity.
    """
    theirs = departures["data_bid_price"].fillna(0).to_numpy()
    if model and model.instrument and model.instrument.follows_sales:
        return np.where(np.isfinite(departures["seats_left"]), 0, theirs)
    return theirs


def _result(table: pd.DataFrame) -> pd.DataFrame:
    key = [name for name in DEPARTURE_COLUMNS if name in table and name != "weekday"]
    return table.reindex(columns=[*key, *COLUMNS])
