"""What a market's departures on sale can still sell, before any bid price is known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.advice.demand import by_class, by_price, by_tickets
from rmcore.advice.demand.by_stay import StayDemand
from rmcore.advice.demand.rivals import rival_lifts
from rmcore.advice.demand.to_come import DemandToCome
from rmcore.advice.departures import Departures
from rmcore.advice.hotel.public_rate import PublicRate
from rmcore.advice.inputs import Inputs, Terms
from rmcore.advice.own_price import Offered, own_prices
from rmcore.advice.sensitivity import ASSUMED, source_of
from rmcore.demand.forecast.events import Events
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.outlook import Outlook
from rmcore.tables.days import day_numbers
from rmcore.tables.reservations import known_on
from rmcore.tables.snapshots import dates

# A night's expected sales lie at most so far from its forecast to the capacity. An interval that
# reaches the capacity would otherwise allow any demand at all.
TOWARD_FULL = 0.5


@dataclass(frozen=True)
class Prospects:
    # The departures, with their own prices, their `basis`, and what the rivals do to them.
    table: pd.DataFrame
    demand: DemandToCome
    terms: Terms
    hotel: PublicRate | None = None

    @classmethod
    def of(cls, inputs: Inputs, outlook: Outlook) -> "Prospects":
        departures = Departures.of(outlook, inputs.fares)
        history = outlook.forecasts.history
        as_of = history.as_of
        hotel = None
        if inputs.stays is not None:
            stays = known_on(inputs.stays, as_of)
            hotel = PublicRate.of(stays, as_of, inputs.offered, inputs.corrections)
            table, demand = _by_stay(inputs, departures.table, hotel, history.events)
        elif inputs.by_class:
            table, demand = _by_class(inputs, departures, history)
        else:
            table, demand = _by_price(inputs, departures)
        table = table.join(rival_lifts(inputs.snapshots, inputs.rates, table, as_of))
        if hotel is None:
            by_ticket = inputs.by_class and inputs.sold is not None
            demand = demand.scaled(_unmodelled_lift(table, None if by_ticket else inputs.events))
        scale = demand.scale_to_forecast(table) * table["lift"].to_numpy()
        return cls(table, demand.scaled(scale), inputs.terms, hotel)


def _unmodelled_lift(table: pd.DataFrame, modelled: pd.DataFrame | None) -> np.ndarray:
    """The models by price and by class have their own terms for the events of a table."""
    lift = table["event_lift"]
    if modelled is not None:
        known = modelled if "factor" not in modelled else modelled[modelled["factor"].isna()]
        lift = lift.mask(table["departure_date"].isin(dates(known, "date")), 1.0)
    return lift.to_numpy()


def _with_decisions(inputs: Inputs, table: pd.DataFrame) -> pd.DataFrame:
    """A price test's factor is no part of the own price. Sales show a mean over both its arms."""
    table = table.assign(test_so_far=1.0, test_factor=1.0).assign(**inputs.decided(table))
    table["test_so_far"] = table["test_so_far"].mask(table["recovered"], 1.0)
    table["own_price"] /= table["test_so_far"].where(table["own_price"] == table["price"], 1.0)
    bases = np.array([source.basis for source in inputs.sources])
    return table.assign(basis=bases[source_of(inputs.sources, table)])


def _by_price(inputs: Inputs, departures: Departures) -> tuple[pd.DataFrame, DemandToCome]:
    usual = inputs.curve.usual
    own = own_prices(departures.grid, departures.rows, departures.table, usual, inputs.offered)
    table = _with_decisions(inputs, departures.table.assign(**own))
    curve = inputs.curve.about(table)
    demand = by_price.demand_to_come(replace(departures, table=table), curve, inputs.costs)
    return table.join(by_price.known_prices(table, usual)), demand


def _by_class(
    inputs: Inputs, departures: Departures, history: History
) -> tuple[pd.DataFrame, DemandToCome]:
    ladder = inputs.class_fares
    if inputs.sold is None:
        requests = by_class.class_demand(inputs.snapshots, ladder["net"], inputs.events)
        ladder = ladder.reindex(requests.classes)
        demand = by_class.demand_to_come(departures, requests, ladder, inputs.events)
    else:
        demand = by_tickets.demand_to_come(history, departures, inputs.sold, ladder)
    listed = inputs.sold is not None
    # With no price, counts say that all is closed, and a list that nothing has sold yet.
    price = departures.table["price"].fillna(ladder["fare"].agg("min" if listed else "max"))
    known = np.zeros(len(price), bool)
    if "open" not in inputs.snapshots:  # Then the data never shows which class is on offer.
        offered = Offered.on(inputs.offered, departures.table, departures.grid.days_before)
        known = ~np.isnan(offered.price[:, -1])
        price = price.mask(known, offered.price[:, -1])
    table = departures.table.assign(price=price, own_price=price, recovered=listed & ~known)
    table = _with_decisions(inputs, table).drop(columns="own_price")
    return table.assign(on_course=price, usual=np.nan, basis=ASSUMED), demand


def _by_stay(
    inputs: Inputs, booked: pd.DataFrame, hotel: PublicRate, events: Events
) -> tuple[pd.DataFrame, DemandToCome]:
    """Of every night for a year or more. One is `listed` if it has a booking or a known rate."""
    rates = hotel.nights[hotel.today + 1 :].reset_index(drop=True)
    table = rates.merge(booked.drop(columns="price"), "left", "departure_date")
    table = table.assign(**events.on(day_numbers(table["departure_date"])))
    table["listed"] = table["on_hand"].notna() | ~table["recovered"]
    first = booked.iloc[0]
    empty = {name: first[name] + first["staying"] for name in ("seats_left", "seats_to_sell")}
    empty |= dict.fromkeys(["on_hand", "staying", "ahead"], 0.0)
    empty |= dict.fromkeys(["closed", "stopped", "overridden"], False)
    empty |= dict(first[["ceiling_shown", "quiet"]])
    table = table.fillna(empty).astype(booked.dtypes[list(empty)])
    table = _with_decisions(inputs, table.assign(days_before=table.index + 1))
    table["selling_day"] = table["own_since"] = table["days_before"]
    table["on_course"] = table["own_price"]

    rooms = table["seats_to_sell"] + table["staying"]
    spare = (rooms - table["forecast"]).clip(0)
    table["high"] = np.minimum(table["high"], table["forecast"] + TOWARD_FULL * spare)
    lift = events.lift(day_numbers(hotel.nights["departure_date"]))
    stays = StayDemand.of(hotel, empty["seats_to_sell"], lift)
    own, usual = table[["own_price", "usual"]].to_numpy().T
    assumed = stays.assumed_elasticity
    chosen = source_of(inputs.sources, table), table.index
    elasticity = np.array(
        [np.broadcast_to(source.mean_elasticity(assumed), len(table)) for source in inputs.sources]
    )
    anchor = np.array([source.anchor(own, usual) for source in inputs.sources])
    return table, stays.demand_to_come(table, anchor[chosen], elasticity[chosen], inputs.costs)
