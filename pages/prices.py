import streamlit as st

from parts import decide, inputs, inventory, picker, pricing, show
from parts.session import workspace
from parts.show import DATE, MONEY, PERCENT, WHOLE, Column, Metric
from rmcore.advice.demand_to_come import STAKE_DAYS
from rmcore.advice.price_list import FAR, PriceLimits, Totals
from rmcore.figures import prices as figures
from rmcore.figures.words import count
from rmcore.store import datasets
from rmcore.store.decisions import LIMITS
from rmcore.store.market import Market

picker.forward("prices_tab", ["Override"], "on_the_books")
market = picker.pick("prices")
words = market.words
row = show.controls()
tip = "For this view. To keep one, use the tab under the list."
floor, ceiling = (inputs.amount(row, kind.title(), kind, "None", help=tip) for kind in LIMITS)
step = row.slider("Largest step (%)", 1, 100, 20, key="step", bind="query-params", width=show.WIDE)
far = row.toggle(f"Only those over {FAR:.0%} off", key="far", bind="query-params")
limits = PriceLimits(floor, ceiling, step / 100)
settings, costs = pricing.settings_controls(market)
advisor = pricing.advisor_of(market, settings, costs)
pricing.status(advisor, settings, advisor.ahead())
table = pricing.price_list(advisor, limits)
totals = Totals.of(table)


def finding() -> str:
    changes = count(totals.changes, words.price)
    if not totals.changes:
        return f"No {words.price} needs to change."
    if totals.assumed == totals.changes:
        return f"Change {changes}. They rest on an assumed sensitivity, so no gain is claimed."
    effect = "add" if totals.margin_change >= 0 else "cost"
    unclaimed = f", without the {totals.assumed:,} that are assumed" if totals.assumed else ""
    return (
        f"Changing {changes} would {effect} {words.money(abs(totals.margin_change))} in margin "
        f"over the next {STAKE_DAYS} days{unclaimed}."
    )


def ask_for_capacity() -> None:
    proposed = inventory.profile_of(market).capacity.seats
    box = st.container(horizontal=True, vertical_alignment="center", border=True)
    box.markdown(
        f"Without a capacity, the advice cannot see which {words.departures} fill up. "
        f"The most ever sold is {proposed or 0:,}.",
        width="stretch",
    )
    label = f"Capacity ({words.seats})"
    typed = box.number_input(
        label,
        1,
        None,
        proposed,
        key=f"proposed {market.key}",
        label_visibility="collapsed",
        width=120,
    )
    if box.button("Confirm the capacity", type="primary", disabled=not typed) and typed:
        datasets.set_capacity(workspace(), market.dataset, [market.name], typed)
        show.done(f"The capacity is now {typed:,}. The Data page can change it.")


show.answer(finding())
if "capacity" not in market.has:
    ask_for_capacity()
kept = len(table) - totals.changes
show.metrics(
    [
        Metric("Raise", f"{totals.raises:,}", f"Of {count(len(table), words.departure)} on sale"),
        Metric("Lower", f"{totals.cuts:,}", "Where the gain outweighs the doubt"),
        Metric("Keep", f"{kept:,}", f"{totals.sold_out:,} sold out"),
        Metric(
            "Median bid price", words.money(totals.bid_price), f"What a {words.seat} kept is worth"
        ),
    ]
)

paid = "Estimated from the latest that were paid." if "price_inferred" in market.has else None
columns = {
    "departure_date": Column(words.departure.capitalize(), DATE),
    "flight": Column("Flight"),
    "price": Column("Current", MONEY, paid),
    "recommended": Column("Recommended", MONEY, "Within your floor, ceiling and step."),
    "basis": Column("Basis", help="Whether the response to price is measured or assumed."),
    "reason": Column("Why"),
    "change": Column("Change", PERCENT),
    "margin_change": Column(
        "Margin change", MONEY, f"Over the next {STAKE_DAYS} days, within the {words.price}s known."
    ),
    "days_before": Column("DbD", WHOLE),
    "on_hand": Column("On hand", WHOLE),
    "forecast": Column("Forecast", WHOLE),
    "bid_price": Column("Bid price", MONEY),
    "data_bid_price": Column("Bid price in the data", MONEY),
    "lowest_class": Column(
        "Lowest class", help="The lowest with a BCV above the bid price, or the nearest to a limit."
    ),
} | pricing.ASSIGNED
if advisor.evidence.class_fares.empty:
    del columns["lowest_class"]
listed = table.dropna(axis="columns", how="all")
listed = listed[listed["far"]] if far else listed
chosen = show.choose_row(listed, columns, f"{words.price}s".capitalize(), "departure", height=290)
departure = table[table["name"] == chosen].head(1)
departure = (departure if len(departure) else table).iloc[0]
pricing.departure_note(departure, words)
label = f"Open or override {departure['name']} in On the books"
picker.link(market, "on_the_books", label, departure=departure["name"])
pricing.caveats(advisor, advisor.doubts(advisor.ahead()))


def preview(after: Market) -> None:
    pricing.show_effect(table, pricing.advisor_of(after, settings, costs), limits)


show.tabs(
    "prices_tab",
    {
        "Charts": lambda: show.chart(
            figures.gaps(table, words), f"Current and recommended {words.price}s"
        ),
        "Floor and ceiling": lambda: decide.price_limit(market, preview),
        "Sensitivity": lambda: decide.sensitivity(market, preview),
    },
)
