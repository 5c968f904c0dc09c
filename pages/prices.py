from dataclasses import replace

import pandas as pd
import streamlit as st

from parts import decide, inputs, picker, pricing, show
from parts.session import cached
from parts.show import DATE, MONEY, PERCENT, WHOLE, Column, Metric
from rmcore.desk.decisions import LIMITS, flights
from rmcore.desk.market import Market
from rmcore.desk.steering import Steering
from rmcore.figures import prices as figures
from rmcore.figures.words import count, day
from rmcore.pricing.price_list import FAR, STAKE_DAYS, Limits, Totals


@cached("Working out prices…")
def price_list(steering: Steering, limits: Limits) -> pd.DataFrame:
    table = steering.price_list(limits)
    table["lowest_class"] = steering.lowest_classes(table)
    names = (flights(table).fillna("") + " " + table["departure_date"].map(day)).str.strip()
    return table.assign(flight=flights(table), name=names).dropna(axis="columns", how="all")


market = picker.pick("prices")
words, row = market.words, show.controls()
tip = "For this view. To keep one, use the tab under the list."
floor, ceiling = (inputs.amount(row, kind.title(), kind, "None", help=tip) for kind in LIMITS)
step = row.slider("Largest step (%)", 1, 100, 20, key="step", bind="query-params", width=show.WIDE)
far = row.toggle(f"Only those over {FAR:.0%} off", key="far", bind="query-params")
limits = Limits(floor, ceiling, step / 100)
settings, costs = pricing.settings_controls(market)
steering = pricing.steering_of(market, settings, costs)
doubts = steering.doubts(steering.ahead())
pricing.status(steering, settings, doubts)
top = st.container()
pricing.caveats(steering, doubts)
table = price_list(steering, limits)
totals = Totals.of(table)

with top:
    if totals.changes:
        effect = "add" if totals.margin_change >= 0 else "cost"
        show.answer(
            f"Changing {count(totals.changes, words.price)} would {effect} "
            f"{abs(totals.margin_change):,.0f} in margin over the next {STAKE_DAYS} days."
        )
    elif doubts:
        show.answer("This estimate is suspicious, so no change is recommended.")
    else:
        show.answer(f"No {words.price} needs to change.")
    on_sale, source = f"{words.departures.capitalize()} on sale", steering.bid_source.capitalize()
    show.metrics(
        [
            Metric(on_sale, f"{len(table):,}", f"{totals.sold_out} sold out"),
            Metric("Raise", f"{totals.raises:,}", "By 1% or more"),
            Metric("Lower", f"{totals.cuts:,}", "By 1% or more"),
            Metric("Median bid price", f"{totals.bid_price:,.0f}", source),
        ]
    )

columns = {
    "departure_date": Column(words.departure.capitalize(), DATE),
    "flight": Column("Flight"),
    "days_before": Column("DbD", WHOLE),
    "price": Column("Current", MONEY),
    "recommended": Column(
        "Recommended", MONEY, "The optimum, within your floor, ceiling and step."
    ),
    "change": Column("Change", PERCENT),
    "optimal_low": Column("Optimum from", MONEY, "The optimum's 95% range, before your limits."),
    "optimal_high": Column("To", MONEY),
    "lowest_class": Column(
        "Lowest class", help="The lowest with a BCV above the bid price, or the nearest to a limit."
    ),
    "bid_price": Column("Bid price", MONEY),
    "margin_change": Column("Margin change", MONEY, f"Expected over the next {STAKE_DAYS} days."),
    "note": Column("Note"),
} | pricing.ASSIGNED
listed = table[table["far"]] if far else table
# A selection is a position, so it must not outlive the order of the rows. The URL keeps the choice.
selection = {
    "on_select": "rerun",
    "selection_mode": "single-row",
    "key": f"prices {hash(tuple(listed['name']))}",
}
event = show.table(listed, columns, f"{words.price}s".capitalize(), height=290, **selection)
if event.selection.rows:
    st.query_params["departure"] = listed["name"].iloc[event.selection.rows[0]]
chosen = table[table["name"] == st.query_params.get("departure")].head(1)
chosen = chosen if len(chosen) else table.head(1)
departure, name = chosen.iloc[0], chosen["name"].item()


def preview(after: Market) -> None:
    decision = after.decisions[-1]
    changed = replace(steering, market=after).price_list(limits, only=decision)
    show.metrics(
        Metric(label, f"{rows['margin_change'].sum():+,.0f}", f"Over the next {STAKE_DAYS} days")
        for label, rows in (
            ("Margin change as recommended", table[decision.covers(table)]),
            ("With this decision", changed),
        )
    )


def charts() -> None:
    left, right = st.columns(2)
    with left:
        if departure["trusted"]:
            title = f"How the {words.price} of {name} adds up"
            show.chart(figures.build_up(departure, words), title)
        else:
            st.info(show.plain(f"There is no trusted estimate for {name}."))
    with right:
        show.chart(figures.gaps(table, words), f"Current and recommended {words.price}s")


label = show.plain(f"Your {words.price} for {name}")
show.tabs(
    "prices_tab",
    {
        "Charts": charts,
        "Override": lambda: decide.override(market, "price", chosen, label, preview),
        "Floor and ceiling": lambda: decide.price_limit(market, preview),
    },
)
