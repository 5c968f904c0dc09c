"""The chain of advice, called on one market's tables."""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.chain import Advice
from rmcore.advice.departures import priced
from rmcore.advice.inputs import Inputs, Terms
from rmcore.advice.network import thin
from rmcore.advice.network.routes import RouteNetwork, connected
from rmcore.advice.own_price import checked_offers
from rmcore.advice.price_list import PriceLimits
from rmcore.advice.price_tests.learning import with_test
from rmcore.advice.price_tests.result import PriceTestResult
from rmcore.advice.prospects import Prospects
from rmcore.advice.sensitivity import NO_BASIS, SensitivitySource
from rmcore.demand.forecast.history import History, listed_days
from rmcore.demand.forecast.outlook import Outlook
from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel, fit_elasticity
from rmcore.pricing.elasticity.price_history import inferred
from rmcore.tables import reservations, sold
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.money import currency_of
from rmcore.tables.offers import with_prices
from rmcore.tables.replay import replay
from rmcore.tables.routes import legs_of
from rmcore.tables.size import Size
from rmcore.tables.snapshots import DEPARTURE_COLUMNS, departure_key, on_sale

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
    "optimal",
    "recovered",
]


def recommend(
    table: pd.DataFrame | None = None,
    *,
    as_of: Any = None,
    model: ElasticityModel | None = None,
    capacity: float | None = None,
    elasticity: float | None = None,
    step: float | None = 0.2,
    fares: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    unit: str | None = None,
    rates: pd.DataFrame | None = None,
    price_test: PriceTestResult | None = None,
    offered: pd.DataFrame | None = None,
    legs: pd.DataFrame | None = None,
    country: str | None = None,
    snapshots: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """What to charge now for each departure on sale, and why. The Prices page shows the same.

    Parameters
    ----------
    table : One market's snapshots or reservations. It can also be passed as `snapshots`.
        Reservations are a hotel's if any has several nights or a room type, or `unit` is "room".
        Several markets with connections, named like HAM-ZRH-FCO, are priced as a network.
        A thin one then takes its demand from a busy one, and has a row for each date.
    as_of : The day to stand on, by default the latest in the table. Nothing later is used.
    model : From `fit_elasticity`, also on an earlier day. Without one, it is fitted. A hotel's
        reservations need none.
    capacity : As for `forecast`. Without any, a departure that may fill up is not cut.
    elasticity : Below 0. It is assumed at the departure's own price, or the usual one if that
        is higher, whatever the data says.
    step : The largest change as a share of the price, or None for no limit.
    fares, events : The standard tables. Fares give the fee, the tax and the ladder of prices.
        Events, and the public holidays of a `country`, move demand as they do in `forecast`.
    unit : What the reasons call the thing sold: by default a "seat", or a hotel's "room".
    rates : A rate shop. Where it shows a competitor, its latest rates shift the demand expected.
    price_test : From `read_price_test`. It is combined with what is measured or assumed.
    offered : Prices on offer, with any gaps or for one day alone: `departure_date`, `days_before`,
        `price`, and optionally `flight`, and `advised` where the price came from this advice.
    legs : A network's capacities, where the markets of its single legs state none.

    Returns
    -------
    A row per departure: its `days_before`, `on_hand` and `forecast`; the current `price`, which for
    a hotel is the public rate, and whether that is only `recovered` from what was paid; the
    `recommended` price, which can be charged as it stands, and the unrounded `optimal` one; the
    `bid_price` that they rest on, and the data's own `data_bid_price`; the `basis`, which is
    "measured", "assumed" or "none"; the `margin_change` over the next 7 days, where one is claimed;
    and the `reason`.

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
    if (table := snapshots if table is None else table) is None:
        raise InputError("Pass one market's snapshots or reservations.")

    def gathered(rows: pd.DataFrame) -> tuple[Inputs, History]:
        history, stays = history_of(
            rows, as_of, capacity, hotel=unit == "room", events=events, country=country
        )
        known = _known(history, capacity, fares)
        offers = None
        if offered is not None:
            offers = checked_offers(offered, None if as_of is None else history.as_of)
        fitted, sales = None, None
        if stays is None:
            known, sales = sold.apart(known)
            known = known if offers is None else with_prices(known, offers, replace=False)
            fitted = model or _fitted(known, events)
        own = SensitivitySource.of(fitted, fitted.reasons if fitted else [])
        sources = [with_test(own, price_test) if price_test else own, *typed]
        costs = Costs.of(fares)
        tables = fares, events, rates, offers, stays, sales
        return Inputs(known, fitted, sources, costs, *tables), history

    if not _has_connections(table):
        return _result(_advised(*gathered(table), limits, unit))
    if any(given is not None for given in (model, capacity, offered, price_test)):
        raise InputError(
            "A model, capacity, offer or test is one market's. Pass a network without."
        )
    tables = {str(name): rows for name, rows in table.groupby("market", observed=True)}
    markets = {name: gathered(rows) for name, rows in tables.items()}
    sized = [name for name, (_, history) in markets.items() if np.isfinite(history.capacity).any()]
    sizes = {name: Size.of(rows) for name, rows in tables.items()}
    prospects = _prospects(markets, thin.leaders(sizes, sized))
    shared = {
        name: prospects[name] for name in connected(markets, sized, legs) if name in prospects
    }
    bid_prices = {}
    if shared:
        network = RouteNetwork.solve(shared, legs)
        bid_prices = {name: network.bid_prices(name) for name in shared}
    lists = {
        name: _advised(*markets[name], limits, unit, prospects.get(name), bid_prices.get(name))
        for name in markets
    }
    return _result(pd.concat(rows.assign(market=name) for name, rows in lists.items()), "market")


def _advised(
    inputs: Inputs,
    history: History,
    limits: PriceLimits,
    unit: str | None,
    prospects: Prospects | None = None,
    network: BidPrices | None = None,
) -> pd.DataFrame:
    if prospects is None and not len(history.on_sale().row):
        return history.curves.grid.departures[:0]
    outlook = None
    try:
        if prospects is None:
            outlook = Outlook.of(history)
            prospects = Prospects.of(inputs, outlook)
        advice = Advice.of(prospects, network)
    except InputError as missing:
        return without_advice(inputs.snapshots, history.as_of, outlook, missing)
    listed = advice.price_list(limits, unit or ("seat" if inputs.stays is None else "room"))
    if (new := unsold(listed, inputs.offered, history.as_of)) is None:
        return listed
    return pd.concat([listed, new]).sort_values("departure_date", kind="stable")


def _fitted(snapshots: pd.DataFrame, events: pd.DataFrame | None) -> ElasticityModel | None:
    with suppress(InputError):  # The advice's basis then says that the sensitivity is assumed.
        return None if inferred(snapshots) else fit_elasticity(snapshots, events=events)
    return None


def _has_connections(table: pd.DataFrame) -> bool:
    names = (
        table["market"].unique() if isinstance(table, pd.DataFrame) and "market" in table else []
    )
    return len(names) > 1 and any(len(legs_of(str(name))) > 1 for name in names)


def _prospects(
    markets: dict[str, tuple[Inputs, History]], follows: dict[str, str]
) -> dict[str, Prospects]:
    """Of the markets that have any. One without takes no seats, and its rows say why."""
    today = as_dates(np.array([max(history.as_of for _, history in markets.values())]))[0]
    found: dict[str, Prospects] = {}

    def sales(name: str) -> pd.DataFrame:
        inputs = markets[name][0]
        return sold.of_snapshots(inputs.snapshots) if inputs.sold is None else inputs.sold

    @cache
    def leader(name: str) -> thin.Leader:
        return thin.Leader.of(name, found[name], sales(name), pd.Timestamp(today))

    for name in sorted(markets, key=follows.__contains__):
        inputs, history = markets[name]
        with suppress(InputError):
            if follows.get(name) in found:
                own = Terms.stated(inputs.fares, currency_of(inputs.snapshots))
                found[name] = leader(follows[name]).lend(sales(name), pd.Timestamp(today), own)
            elif len(history.on_sale().row):
                found[name] = Prospects.of(inputs, Outlook.of(history))
    return found


def history_of(
    table: pd.DataFrame,
    as_of: Any,
    capacity: float | None,
    *,
    hotel: bool,
    events: pd.DataFrame | None = None,
    country: str | None = None,
) -> tuple[History, pd.DataFrame | None]:
    """What was known on that day, and the reservations if they are a hotel's."""
    if not reservations.is_reservations(table):
        return History.of(table, as_of, capacity, events=events, country=country), None
    rows = reservations.checked(table)
    if rows["market"].nunique() > 1:
        raise InputError("The reservations are of several markets. Pass one market at a time.")
    day = reservations.latest_day(rows) if as_of is None else int(listed_days([as_of], "as_of")[0])
    hotel = hotel or reservations.are_stays(rows)
    rows = reservations.known_on(rows[rows["nights"] > 0], day)
    if rows.empty:
        raise InputError(f"Nothing had been booked by {as_of}. Choose a later as-of date.")
    snapshots = replay(rows, day, hotel=hotel)
    stays = rows if hotel else None
    date = np.datetime64(day, "D")
    return History.of(snapshots, date, capacity, stays=stays, events=events, country=country), stays


def unsold(listed: pd.DataFrame, offered: pd.DataFrame | None, as_of: int) -> pd.DataFrame | None:
    """A date that is on offer, and of which the bookings know nothing yet, keeps its price."""
    if offered is None:
        return None
    latest = offered.drop_duplicates(departure_key(offered), keep="last")
    latest = latest.assign(days_before=day_numbers(latest["departure_date"]) - as_of)
    new = latest[
        (latest["days_before"] > 0) & ~latest["departure_date"].isin(listed["departure_date"])
    ]
    if new.empty:
        return None
    kept = new.assign(on_hand=0.0, recommended=new["price"], basis=NO_BASIS, recovered=False)
    return kept.assign(reason="The bookings have no row for it yet.")


def without_advice(
    snapshots: pd.DataFrame, as_of: int, outlook: Outlook | None, missing: InputError
) -> pd.DataFrame:
    """The departures on sale at their current price, and what it would take to advise on them."""
    table = on_sale(snapshots).drop(columns="bid_price", errors="ignore")
    days = day_numbers(table["departure_date"]) - as_of
    table = table.assign(days_before=days)[days > 0].reset_index(drop=True)
    return table.assign(
        forecast=np.nan if outlook is None else outlook.table["forecast"],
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


def _result(table: pd.DataFrame, *first: str) -> pd.DataFrame:
    key = [name for name in DEPARTURE_COLUMNS if name in table and name != "weekday"]
    return table.reindex(columns=[*first, *key, *COLUMNS]).reset_index(drop=True)
