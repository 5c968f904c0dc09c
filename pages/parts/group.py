"""A group's offer, and the answer to it."""

from typing import Any

import pandas as pd
import streamlit as st

from parts import inputs, show
from parts.show import DATE, MONEY, Column, Metric
from rmcore.advice.chain import Advice
from rmcore.desk.group_offer import NEARBY_DAYS, GroupAnswer, GroupOffer, better_dates, cautions
from rmcore.figures import network as figures
from rmcore.figures.words import Words, count, day, long_day

LONGEST_STAY = 28
COUNT_WIDTH = 72  # So that the whole offer fits one line on a projector.
MOST_SHARE = 95.0
DATES = {
    "arrival": Column("Arrival", DATE),
    "lowest_rate": Column("Lowest rate", MONEY),
    "gain": Column("Gain at the rate offered", MONEY),
}


def view(advice: Advice, nights: pd.DataFrame, words: Words) -> None:
    offer = _offer(nights)
    if offer is None:
        show.note("Choose the group's arrival, to see what it displaces and what it must pay.")
        return
    answer = GroupAnswer.of(advice, offer)
    show.answer(_verdict(answer, words))
    if answer.quote:
        _figures(answer, answer.quote.revenue, answer.quote.displaced.sum(), words)
    if said := cautions(nights, offer):
        show.warning(*said)
    left, right = st.columns(2)
    with left:
        better = better_dates(advice, answer)
        if len(better):
            show.heading("Better dates nearby")
            show.table(better.dropna(axis=1, how="all"), DATES, "Better dates")
        else:
            show.note(f"No arrival within {NEARBY_DAYS} days is clearly better.")
    if answer.quote and len(answer.quote.displaced):
        with right:
            show.chart(figures.displaced(answer.quote.displaced), "What the group displaces")


def _offer(nights: pd.DataFrame) -> GroupOffer | None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    look: dict[str, Any] = {"bind": "query-params", "width": COUNT_WIDTH}
    first, last = nights["departure_date"].agg(["min", "max"])
    arrival = row.date_input(
        "Arrival",
        None,
        first,
        last,
        "group_arrival",
        format=inputs.DATE_FORMAT,
        bind="query-params",
        width=140,
    )
    length = row.number_input("Nights", 1, LONGEST_STAY, 3, key="group_nights", **look)
    rooms = row.number_input("Rooms", 1, inputs.MOST_SEATS, 10, key="group_rooms", **look)
    rate = inputs.amount(row, "Rate offered", "group_rate", "None")
    tip = "The share of its rooms that will not be taken up."
    dropping_out = inputs.percent(row, "Drop-out %", "group_drop", tip, most=MOST_SHARE)
    tip = "The commission: the share of the rate that goes to an agent."
    commission = inputs.percent(row, "Agent %", "group_commission", tip, most=MOST_SHARE)
    tip = "What an occupied room costs you for a night, more than an empty one."
    room_cost = inputs.amount(row, "Room cost", "group_cost", "0", help=tip)
    tip = "What you keep of its other spend, such as on meals, per room and night."
    other_spend = inputs.amount(row, "Extras", "group_spend", "0", help=tip)
    if arrival is None:
        return None
    return GroupOffer(
        arrival=pd.Timestamp(arrival),
        nights=length,
        rooms=rooms,
        rate=rate,
        dropping_out=dropping_out,
        commission=commission,
        room_cost=room_cost or 0,
        other_spend=other_spend or 0,
    )


def _verdict(answer: GroupAnswer, words: Words) -> str:
    offer = answer.offer
    if answer.quote is None:
        left = count(int(answer.full.min()), "room")
        night = long_day(answer.full.idxmin())
        return f"Decline: {night} has {left} left, even after the cancellations expected."
    lowest = words.money(answer.lowest_rate)
    if offer.rate is None:
        rooms = count(offer.rooms, "room")
        return f"Ask at least {lowest} a night for {rooms} from {day(offer.arrival)}."
    amount = words.money(abs(answer.gain))
    if answer.take:
        return f"Take it: at {words.to_charge(offer.rate)}, it gains {amount}."
    return f"Decline: at {words.to_charge(offer.rate)}, it loses {amount}. Ask at least {lowest}."


def _figures(answer: GroupAnswer, revenue: float, rooms: float, words: Words) -> None:
    show.metrics(
        [
            Metric(
                "Lowest rate worth taking", words.money(answer.lowest_rate), "Per room and night"
            ),
            Metric("Revenue displaced", words.money(revenue), "What its rooms would earn"),
            Metric("Room nights displaced", f"{rooms:z,.0f}", f"Of its {answer.room_nights:,}"),
        ]
    )
