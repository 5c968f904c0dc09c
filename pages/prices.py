from dataclasses import replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import (
    decide,
    hotel_rates,
    inputs,
    inventory,
    picker,
    price_actions,
    price_download,
    price_test,
    pricing,
    running,
    show,
    user,
)
from parts.session import cached, workspace
from parts.show import Metric
from rmcore import InputError
from rmcore.advice.demand.to_come import STAKE_DAYS
from rmcore.advice.price_list import FAR, PriceLimits, Totals
from rmcore.desk import own_rates, runs
from rmcore.desk.advisor import Advisor
from rmcore.desk.needs import lacks
from rmcore.desk.prices import stored
from rmcore.desk.prices.lists import PriceList, Unpriced
from rmcore.desk.prices.worklist import OPEN, Filters, Worklist, finding
from rmcore.figures import prices as figures
from rmcore.figures.words import count, day
from rmcore.pricing.costs import Costs
from rmcore.store import decisions
from rmcore.store.decisions import ACTIONS, LIMITS, Decision
from rmcore.store.estimates import DEFAULTS
from rmcore.store.market import Market, markets
from rmcore.tables.schema import WEEKDAYS

SPANS = {0: "All on sale", 7: "Next 7 days", 30: "Next 30 days", 90: "Next 90 days", -1: "Choose"}
SHOWN = {"open": "To decide", "decided": "Decided", "all": "All"}
MOST_AT_FIRST = 120  # Markets. The lists of more take seconds to read, so they are asked for.
ONE_MARKET = {"market", "step", "departure", "prices_tab", *LIMITS}  # In an address.
LARGEST_STEP = 1.0
MOST_DRAWN = 2000
VIEWS = {"list": "List", "calendar": "Calendar"}


def all_markets_control(row: DeltaGenerator, linked: bool) -> bool:
    """On from the menu. A link to a market, or another market in the picker, switches it off."""
    if len(peers) < 2:
        return False
    chosen = picker.address(market)
    if not linked:
        st.session_state["whole_list"] = len(peers) <= MOST_AT_FIRST
    elif st.session_state.get("prices of", chosen)["market"] != market.name:
        same_dataset = st.session_state["prices of"]["dataset"] == market.dataset.name
        st.session_state["whole_list"] = not same_dataset and len(peers) <= MOST_AT_FIRST
    st.session_state["prices of"] = chosen
    return inputs.toggle(row, f"All {len(peers):,} markets", "whole_list")


def keep_step(step: float) -> None:
    """For the market in view, or for all of the dataset's."""
    name = "" if together else market.name
    kept = Decision("step", value=step)
    with show.plain_errors():
        decisions.record(workspace(), market.dataset, name, kept, who, "Set on the Prices page")
        st.session_state["done"] = "Saved. The Decisions page can undo it."
        if not together:  # The slider would otherwise hold the view to the earlier step.
            st.session_state["step"] = round(100 * step)


def offer_a_wider_step(rows: pd.DataFrame) -> None:
    if not (stuck := Totals.of(rows).stuck):
        return
    row = st.container(horizontal=True, vertical_alignment="center")
    held = count(stuck, words.price)
    row.caption(f"{held} would move, but the next on the ladder is too far.", width="content")
    if (step := worklist.step_needed(rows)) <= LARGEST_STEP:
        tip = f"From now on, in {'all markets' if together else 'this market'}."
        label = f"Allow steps of {step:.0%}"
        row.button(label, help=tip, on_click=keep_step, args=(step,))


def limit_controls() -> PriceLimits:
    row = show.controls()
    tip = "For this view. To keep one, use the tab under the list."
    floor, ceiling = (inputs.amount(row, kind.title(), kind, "None", help=tip) for kind in LIMITS)
    usual = round(100 * (own_rates.limits(market).step or LARGEST_STEP))
    step = row.slider(
        "Largest step (%)",
        1,
        round(100 * LARGEST_STEP),
        usual,
        key="step",
        bind="query-params",
        width=show.WIDE,
    )
    if step != usual:
        tip = "For this market's list every day."
        row.button("Keep this step", help=tip, on_click=keep_step, args=(step / 100,))
    return PriceLimits(floor, ceiling, step / 100)


def filter_controls(row: DeltaGenerator) -> Filters:
    days = inputs.select(row, "Dates", SPANS, "dates")
    first, last = None, market.today + pd.Timedelta(days=days) if days > 0 else None
    if days < 0:
        first, last = (
            end and pd.Timestamp(end) for end in decide.dates_input(market, row, "dates")
        )
    weekdays = [
        WEEKDAYS.index(name) for name in inputs.several(row, "Weekdays", WEEKDAYS, "weekdays")
    ]
    names = sorted(set(worklist.table["flight"].unique()) - {""})
    flights = inputs.several(row, "Flights", names, "flights") if len(names) > 1 else []
    far = inputs.toggle(row, f"Only those over {FAR:.0%} off", "far")
    return Filters(first, last, weekdays, flights, only_far=far)


@cached("Working out prices…")
def own_list(advisor: Advisor, limits: PriceLimits) -> PriceList:
    return Unpriced.of(advisor).priced(advisor.shared_bid_prices, limits, words)


def run_lists(wanted: list[runs.MarketStatus]) -> dict[str, PriceList]:
    lists = stored.price_lists(workspace(), wanted)
    faults = stored.faults(wanted, lists)
    if not lists:
        raise InputError(pricing.with_decisions(market, " ".join(faults[:3])))
    if faults:
        show.warning(
            *faults[:3], title=f"{count(len(faults), 'market has', 'markets have')} no list"
        )
    return lists


def in_state(rows: pd.DataFrame, shown: str) -> pd.DataFrame:
    if shown == "decided":
        return rows[rows["state"].isin(ACTIONS)]
    held_back = filters.only_far & (rows["status"] == "wide ladder")
    left = rows[(rows["state"] == OPEN) | held_back | price_actions.just_stepped(rows)]
    return left if shown == "open" and len(left) else rows  # With none left, all are shown.


def calendar_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Draw the calendar, and give the rows of the date that was clicked."""
    dates = rows.assign(change=rows["proposed"] / rows["price"] - 1, open=rows["state"] == OPEN)
    title = f"{words.price.capitalize()}s by date. Click one to decide it."
    show.chart(figures.calendar(dates, words), title, lambda x: st.query_params.update(departure=x))
    return rows[rows["departure_date"].map(day) == st.query_params.get("departure")]


def point_to_departure(selected: pd.DataFrame) -> None:
    """The first that is selected, or else the one that the address names."""
    rows = selected.head(1).assign(name=pricing.names_of)
    if rows.empty and not together and (name := st.query_params.get("departure")):
        rows = worklist.table.assign(name=pricing.names_of)
        rows = rows[rows["name"] == name]
    for _, departure in rows.head(1).iterrows():
        own, name = worklist.markets[departure["market"]], departure["name"]
        pricing.departure_note(departure, own.words)
        picker.link(own, "on_the_books", f"Open {name} in On the books", departure=name)


def gain(totals: Totals) -> Metric:
    label = f"Margin in {STAKE_DAYS} days"
    if totals.assumed == totals.changes or len(currencies) > 1:
        why = "The sensitivity is assumed" if totals.assumed else None
        return Metric(label, "Not claimed", why)
    unclaimed = f"Without the {totals.assumed:,} assumed" if totals.assumed else "If all are made"
    return Metric(label, words.money(totals.margin_change, "+z,.0f"), unclaimed)


def overview() -> None:
    table = worklist.table
    totals = Totals.of(table)
    on_sale = f"Of {count(len(table), words.departure)} on sale"
    show.metrics(
        [
            Metric("Raise", f"{totals.raises:,}", on_sale),
            Metric("Lower", f"{totals.cuts:,}", "Where the gain outweighs the doubt"),
            Metric("Keep", f"{len(table) - totals.changes:,}", f"{totals.sold_out:,} sold out"),
            gain(totals),
        ]
    )
    if len(currencies) == 1:
        drawn = table.nlargest(MOST_DRAWN, "gain").sort_index()
        show.chart(figures.gaps(drawn, words), f"Current and recommended {words.price}s")
    if together:
        show.note("Choose one market for its step, floor and ceiling, price test and sensitivity.")
    else:
        pricing.caveats(advisor, advisor.doubts(advisor.ahead()))


def preview(after: Market) -> None:
    now = pricing.price_list(advisor, limits)
    pricing.show_effect(now, pricing.advisor_of(after, settings, costs), limits)


def limits_and_rounding() -> None:
    decide.price_limit(market, preview)
    decide.rounding(market, preview)


picker.forward("prices_tab", ["Override"], "on_the_books")
linked = not ONE_MARKET.isdisjoint(st.query_params)
market = picker.pick("prices")
words = market.words
peers = [m for m in markets(workspace()) if m.dataset == market.dataset and not lacks(m, "prices")]
filters_place = show.controls()
who = user.name_input(show.controls(), "prices")
together = all_markets_control(filters_place, linked)
wanted = list(running.done_for(peers if together else [market]).values())
lists = run_lists(wanted)
if together:
    picker.status(
        replace(market, name=market.dataset.name, decisions=()), f"{len(lists):,} markets"
    )
else:
    limits = limit_controls()
    settings, costs = pricing.settings_controls(market)
    advisor = pricing.advisor_of(market, settings, costs)
    pricing.status(advisor, settings, advisor.ahead())
    if (limits, settings, costs) != (
        own_rates.limits(market),
        DEFAULTS,
        Costs.of(market.table("fares")),
    ):
        lists = {market.name: own_list(advisor, limits)}
    if problem := lists[market.name].problem:
        raise InputError(problem)
worklist = Worklist.of(workspace(), [status.market for status in wanted], lists)
if len(currencies := set(worklist.table["currency"].unique())) > 1:
    show.amounts_in("")
filters = filter_controls(filters_place)
rows = filters.of(worklist.table)

show.answer(finding(rows, words))
offer_a_wider_step(rows)
if not together:
    if "capacity" not in market.has and not advisor.routes:
        inventory.ask_for_capacity(market, stands_in=worklist.table["ceiling_shown"].any())
    if "price_inferred" in market.has or "stays" in market.has:
        hotel_rates.ask_for_rates(market, lists[market.name])
bar = st.container(horizontal=True, vertical_alignment="center")
view = "list" if together else inputs.switch(bar, "View", VIEWS, "view", labelled=False)
if view == "list":
    shown = inputs.switch(bar, "Show", SHOWN, "show", labelled=False)
    rows = in_state(rows, shown)
elif len(rows):
    rows = calendar_rows(rows)
last = bar.container(horizontal=True, vertical_alignment="center", wrap=False)
price_actions.last_action(last, market.dataset, who)
price_download.download(bar, worklist, market)
price_actions.tell_what_was_not_saved()
selected = price_actions.rows_and_buttons(worklist, rows, who, words) if len(rows) else rows
point_to_departure(selected)

sections = {"Charts": overview}
if not together:
    sections |= {
        "Floor and ceiling": limits_and_rounding,
        "Price test": lambda: price_test.tests(advisor),
        "Sensitivity": lambda: decide.sensitivity(market, preview),
    }
    if "stays" in market.has:
        sections["Public rate"] = lambda: hotel_rates.public_rate(advisor)
    if lists[market.name].room_types:
        sections["Room types"] = lambda: price_download.room_types(market, lists[market.name])
show.tabs("prices_tab", sections)
