"""A plain model of a hotel that books, amends and cancels day by day, and exports its lists."""

import random
from collections import Counter
from typing import NamedTuple

import pandas as pd

from rmcore.desk import books, importing
from rmcore.store.market import markets

START = pd.Timestamp("2026-03-01")
HEADER = "Reference,Arrival,Nights,Rooms,Rate,Booking date,Cancellation date"


class Stay(NamedTuple):
    """Dates are days from `START`."""

    arrival: int
    nights: int
    rooms: int
    rate: int
    booked: int
    cancelled: int | None = None


def date(day):
    return "" if day is None else f"{START + pd.Timedelta(days=day):%Y-%m-%d}"


def csv(stays):
    """From pairs of a reference and a stay."""
    lines = (
        f"{ref},{date(s.arrival)},{s.nights},{s.rooms},{s.rate},{date(s.booked)},{date(s.cancelled)}"
        for ref, s in (stays.items() if isinstance(stays, dict) else stays)
    )
    return "\n".join([HEADER, *lines]) + "\n"


def counted(stays):
    """By date, the rooms and the revenue, counted one stay at a time."""
    rooms, revenue = Counter(), Counter()
    for stay in stays.values():
        for night in range(stay.nights if stay.cancelled is None else 0):
            rooms[date(stay.arrival + night)] += stay.rooms
            revenue[date(stay.arrival + night)] += stay.rooms * stay.rate
    return {night: (rooms[night], revenue[night]) for night in rooms}


class ModelHotel:
    def __init__(self, seed=0, days=6, first=-40):
        rng = random.Random(seed)
        stays, self.states = {}, {}
        for day in range(first, days + 1):
            for ref, stay in list(stays.items()):
                if stay.cancelled is None and stay.arrival + stay.nights >= day:
                    stays[ref] = _next_day(rng, stay, day)
            for _ in range(rng.randint(4, 8)):
                terms = rng.randint(1, 4), rng.choice([1, 1, 2]), rng.randint(80, 160)
                stays[f"R{len(stays)}"] = Stay(day + rng.randint(0, 30), *terms, day)
            self.states[day] = dict(stays)

    def changes(self, day):
        before = self.states[day - 1]
        return {ref: stay for ref, stay in self.states[day].items() if before.get(ref) != stay}

    def standing(self, day):
        return {ref: stay for ref, stay in self.states[day].items() if stay.cancelled is None}


def _next_day(rng, stay, day):
    luck = rng.random()
    if luck < 0.012 and stay.arrival >= day:
        return stay._replace(cancelled=day)
    if luck < 0.02 and stay.arrival >= day:
        return stay._replace(arrival=day + rng.randint(0, 30))
    if luck < 0.03:
        return stay._replace(nights=rng.randint(1, 5))
    return stay._replace(rate=rng.randint(80, 160)) if luck < 0.04 else stay


def send(workspace, text, file="list.csv", name="Inn", answers=None, **options):
    """Import a file, and return its notes."""
    text = text if isinstance(text, str) else csv(text)
    upload = importing.Upload(file, text.encode(), answers=answers or {})
    notes = []
    attempts = importing.examine(workspace, [upload])
    importing.store(workspace, name, attempts, tell=notes.append, **options)
    return notes


def exported(workspace, day=None):
    table = books.export(markets(workspace), None if day is None else pd.Timestamp(date(day)))
    return table.set_index(table["departure_date"].dt.strftime("%Y-%m-%d"))


def held(workspace, day=None):
    """As `counted` gives it."""
    rows = exported(workspace, day).query("on_hand != 0 or abs(revenue) > 1e-6")
    return {night: (row.on_hand, round(row.revenue, 6)) for night, row in rows.iterrows()}
