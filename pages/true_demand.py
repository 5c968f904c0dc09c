import pandas as pd
import streamlit as st

from parts import demand, inputs, inventory, picker, show
from parts.demand import NEEDS_CAPACITY, NEEDS_PRICES, curves_of
from parts.session import cached
from parts.show import Column, Metric
from rmcore.demand.unconstraining import methods, trials
from rmcore.demand.unconstraining.estimate import METHODS, Demand, estimate
from rmcore.demand.unconstraining.observed import Observed
from rmcore.demand.unconstraining.refusals import Refusals
from rmcore.figures import true_demand as figures
from rmcore.figures.style import class_colours
from rmcore.figures.words import Words, count, number
from rmcore.stats.censored import CensoredFit
from rmcore.store.market import Market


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
                + (", before cancellations" if "cancellations" in market.has else ""),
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
                words.money(total.get("revenue")),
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


def demand_table(rows: pd.DataFrame, group: str, found: Demand, words: Words) -> None:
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
    classes = curves_of(market, capacity).classes
    row = st.container(horizontal=True)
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
    return methods.regression(Observed.by_class(curves_of(market, capacity))[rank], family)[0]


def _named(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(method=table["method"].map(figures.METHOD_NAMES))


market = picker.pick("true_demand")
words = market.words
row = show.controls()
capacity = demand.missing_capacity(row, market)
stand_in = []
if not capacity and not {"open", "capacity"} & market.has:
    most_sold = inventory.profile_of(market).capacity
    if most_sold.reached:
        capacity = most_sold.seats
        stand_in = picker.capacity_remarks(most_sold, None)
groups = {"class": "Class"} if "fare_class" in market.has else {}
groups |= {"weekday": "Weekday", "days_before": "DbD"}
by = inputs.select(row, "By", groups, "demand_by")
method_names = {name: figures.METHOD_NAMES[name] for name in METHODS}
method = inputs.select(inputs.settings(), "Method", method_names, "demand_method")

found, refusals = demand_of(market, capacity, method)
picker.status(
    market, count(found.curves.left.sum(), f"past {words.departure}") + " in all", *stand_in
)
known = bool(capacity or {"open", "capacity"} & market.has)
summary(refusals, market, known=known)
table = refusals.by[by]
if by == "days_before":
    chart = figures.curves(table, words)
else:
    colours = class_colours(market.classes()) if by == "class" else {}
    table = in_order(table, list(colours))
    chart = figures.bars(table, groups[by], colours, words)
show.chart(chart, "Sales against demand")
if found.unknown:
    show.warning(*found.unknown.values(), title="The totals leave out some demand")

show.tabs(
    "true_demand_tab",
    {
        "Table": lambda: demand_table(
            table if known else table[["group", "sales"]], groups[by], found, words
        ),
        "Compare methods": lambda: comparison(market, capacity),
        "What drives demand": lambda: drivers(market, capacity),
    },
)
