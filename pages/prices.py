from dataclasses import replace

import pandas as pd
import streamlit as st

from parts import decide, picker, pricing, show
from parts.session import cached
from parts.show import DATE, MONEY, PERCENT, WHOLE, Column, Metric
from rmcore.desk.decisions import flights
from rmcore.desk.estimates import Settings
from rmcore.desk.market import Market
from rmcore.figures import prices as figures
from rmcore.figures.words import day
from rmcore.pricing.price_list import STAKE_DAYS, Limits, Totals
from rmcore.pricing.views import Costs


@cached("Working out prices…")
def price_list(
    market: Market, settings: Settings, costs: Costs, limits: Limits, estimate: str
) -> pd.DataFrame:
    table = pricing.steering_of(market, settings, costs).price_list(limits)
    return table.assign(flight=flights(table)).dropna(axis="columns", how="all")


market = picker.pick("prices")
words, row = market.words, show.controls()
floor, ceiling = (
    row.number_input(
        label,
        0.0,
        1e9,
        None,
        5.0,
        "%.0f",
        placeholder="None",
        key=label.lower(),
        bind="query-params",
        width=show.NARROW,
    )
    for label in ("Floor", "Ceiling")
)
step = row.slider("Largest step (%)", 1, 100, 20, key="step", bind="query-params", width=show.WIDE)
limits = Limits(floor, ceiling, step / 100)
settings, costs = pricing.settings_controls(market)
steering = pricing.steering_of(market, settings, costs)
pricing.status(steering, settings)
table = price_list(market, settings, costs, limits, steering.key)
totals = Totals.of(table)

if totals.changes:
    show.answer(
        f"Changing {totals.changes:,} {words.price}s would add {totals.margin_change:,.0f} in "
        f"margin over the next {STAKE_DAYS} days."
    )
elif steering.reasons:
    show.answer("This estimate is suspicious, so no change is recommended.")
else:
    show.answer(f"No {words.price} needs to change.")
show.metrics(
    [
        Metric(
            f"{words.departures.capitalize()} on sale",
            f"{len(table):,}",
            f"{totals.sold_out} sold out",
        ),
        Metric("Raise", f"{totals.raises:,}", "By 1% or more"),
        Metric("Lower", f"{totals.cuts:,}", "By 1% or more"),
        Metric("Median bid price", f"{totals.bid_price:,.0f}", steering.bid_source.capitalize()),
    ]
)
pricing.caveats(steering)

columns = {
    "departure_date": Column(words.departure.capitalize(), DATE),
    "flight": Column("Flight"),
    "days_before": Column("DbD", WHOLE),
    "price": Column("Current", MONEY),
    "recommended": Column(
        "Recommended", MONEY, "The optimum, within your floor, ceiling and step."
    ),
    "change": Column("Change", PERCENT),
    "optimal_low": Column("From", MONEY, "The optimum's 95% range, before your limits."),
    "optimal_high": Column("To", MONEY),
    "lowest_class": Column(
        "Lowest class", help="The lowest class whose BCV is above the bid price."
    ),
    "bid_price": Column("Bid price", MONEY),
    "margin_change": Column("Margin change", MONEY, f"Expected over the next {STAKE_DAYS} days."),
    "note": Column("Note"),
} | pricing.ASSIGNED
selection = {"on_select": "rerun", "selection_mode": "single-row", "key": f"prices {market.key}"}
event = show.table(table, columns, f"{words.price}s".capitalize(), height=290, **selection)
chosen = table.iloc[event.selection.rows or [0]]
departure = chosen.iloc[0]
name = f"{departure.get('flight', '')} {day(departure['departure_date'])}".strip()


def preview(after: Market) -> None:
    changed = replace(steering, market=after).price_list(limits, only=after.decisions[-1])
    show.metrics(
        Metric(label, f"{rows['margin_change'].sum():+,.0f}", f"Over the next {STAKE_DAYS} days")
        for label, rows in (("Margin change as recommended", chosen), ("As overridden", changed))
    )


left, right = st.columns(2)
with left:
    if departure["trusted"]:
        show.chart(figures.build_up(departure, words), f"How the {words.price} of {name} adds up")
    else:
        st.info(show.plain(f"There is no trusted estimate for {name}."))
with right:
    show.chart(figures.gaps(table, words), f"Current and recommended {words.price}s")
with st.expander(show.plain(f"Override the {words.price} of {name}")):
    show.note("Select another row in the table to see or override its price.")
    decide.override(market, "price", chosen, f"Your {words.price}", preview)
