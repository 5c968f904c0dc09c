"""The sections of the True demand page."""

import pandas as pd
import streamlit as st

from parts import inputs, show
from parts.demand import NEEDS_CAPACITY, NEEDS_PRICES, curves_of
from parts.session import cached
from parts.show import Column, Metric
from rmcore.demand import recovery, trials
from rmcore.demand.observed import Observed
from rmcore.demand.refusals import Refusals
from rmcore.demand.unconstraining import Demand, estimate
from rmcore.desk.market import Market
from rmcore.figures import true_demand as figures
from rmcore.figures.words import Words, number
from rmcore.stats.censored import CensoredFit


@cached("Estimating demand…")
def demand_of(market: Market, capacity: int | None, method: str) -> tuple[Demand, Refusals]:
    found = estimate(curves_of(market, capacity), method)
    return found, Refusals.of(found, market.table("fares"))


def summary(refusals: Refusals, market: Market, *, known: bool) -> None:
    """`known` says whether the data or a capacity tells when sales were closed."""
    total, words = refusals.total, market.words
    if total["cut_off"]:
        show.answer(
            f"About {number(total['share'], '.1%')} of demand was turned away: "
            f"{total['refused']:,.1f} {words.seats} per {words.departure}."
        )
    elif known:
        show.answer(f"No past {words.departure} was closed or full, so demand equals sales.")
    else:
        show.answer(f"The data does not say when sales were closed. {NEEDS_CAPACITY}.")
        # Nothing is known to be turned away, which is not the same as nothing.
        total = total.mask(total.index != "sales")
    show.metrics(
        [
            Metric(
                f"Demand per {words.departure}",
                number(total["demand"], ",.1f"),
                f"{total['sales']:,.1f} booked"
                + ", before cancellations" * ("cancellations" in market.has),
                "What was booked and what was turned away, before cancellations.",
            ),
            Metric(
                f"{words.seats.capitalize()} turned away",
                number(total["refused"], ",.1f"),
                f"{total['low']:,.1f} to {total['high']:,.1f}" if known else None,
                "The 95% interval allows for sampling error, but not for the choice of method.",
            ),
            Metric(
                "Revenue turned away",
                number(total.get("revenue"), ",.0f"),
                f"per {words.departure}" if "revenue" in total else NEEDS_PRICES,
                "At face value, whether or not there was room.",
            ),
            Metric(
                f"Turned away from empty {words.seats}",
                number(total.get("had_room"), ",.1f"),
                f"{total['cut_off']:.0%} of {words.departures} were cut off" if known else None,
                f"Per {words.departure}: the demand turned away that would have fitted.",
            ),
        ]
    )


def in_order(table: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
    """Dearest class first."""
    rank = {name: place for place, name in enumerate(classes)}
    return table.sort_values("group", key=lambda names: names.map(rank)) if classes else table


def table(rows: pd.DataFrame, group: str, found: Demand, words: Words) -> None:
    columns = {
        "group": Column(group, show.WHOLE if group == "DbD" else show.TEXT),
        "sales": Column("Booked", show.TWO_DECIMALS),
        "demand": Column("Demand", show.TWO_DECIMALS),
        "refused": Column("Turned away", show.TWO_DECIMALS),
        "share": Column("Share turned away", show.PERCENT),
        "revenue": Column("Revenue turned away", show.MONEY),
    }
    show.table(rows, columns, f"True demand by {group}")
    basis = (
        f"Per past {words.departure}, before cancellations. A customer who bought another class "
        "instead still counts as turned away."
    )
    show.note(" ".join([basis, *found.notes]))


def comparison(market: Market, capacity: int | None) -> None:
    hidden, replayed = _trials(market, capacity)
    words = market.words
    show.chart(figures.recovery_errors(hidden), "Hiding known sales and recovering them")
    show.note(
        f"Each class is closed at the booking limit that half of the {words.departures} reach. "
        "Then each method estimates what was hidden."
    )
    columns = {
        "method": Column("Method"),
        "error": Column("Error in the total", show.PERCENT),
        "mae": Column(f"MAE per {words.departure}", show.TWO_DECIMALS),
    }
    show.table(_named(hidden), columns, "Hidden sales")
    show.heading("Replaying the historical policy")
    show.note(
        "Each method's mean demand, by class, weekday and DbD, meets the closures as they were. "
        "Sound estimates give back the actual sales, with little bias."
    )
    columns = {
        "method": Column("Method"),
        "bias": Column("Bias", show.TWO_DECIMALS, "Replayed less actual sales, on average."),
        "mae": Column("MAE", show.TWO_DECIMALS),
        "rmse": Column("RMSE", show.TWO_DECIMALS),
        "mape": Column("MAPE", show.PERCENT),
    }
    show.table(_named(replayed), columns, "Replayed policy")


def drivers(market: Market, capacity: int | None) -> None:
    classes, row = curves_of(market, capacity).classes, st.container(horizontal=True)
    name = classes[0]
    if len(classes) > 1:
        name = inputs.select(row, "Class", classes, "demand_class", width=show.NARROW)
    families = {"poisson": "Poisson", "normal": "Normal"}
    family = inputs.switch(row, "Censored regression", families, "demand_family")
    columns = {
        "term": Column("Term"),
        "estimate": Column("Effect", "%.3f"),
        "std_error": Column("Standard error", "%.3f"),
        "z": Column("z", show.ONE_DECIMAL, "The effect over its standard error."),
        "p_value": Column("p-value", "%.3f"),
    }
    show.table(_regression(market, capacity, classes.index(name), family).table, columns, "Drivers")
    show.note(
        "An effect of 0.1 is about 10% more demand. Weekdays are set against the one not listed. "
        "Bookings that come in parties make the true errors larger than these."
    )


@cached("Trying every method…")
def _trials(market: Market, capacity: int | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    curves = curves_of(market, capacity)
    return trials.hide_and_recover(curves), trials.replay_policy(curves)


@cached("Fitting the regression…")
def _regression(market: Market, capacity: int | None, rank: int, family: str) -> CensoredFit:
    return recovery.regression(Observed.by_class(curves_of(market, capacity))[rank], family)[0]


def _named(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(method=table["method"].map(figures.METHOD_NAMES))
