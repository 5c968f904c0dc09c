"""The books in the meeting pack: a dataset's months, its first split, and its next weeks."""

from dataclasses import dataclass, replace

import pandas as pd

from rmcore.demand.forecast.outlook import NEAR
from rmcore.desk.books import Ahead, Books, Cut, Sheet, with_total
from rmcore.desk.outlook import outlook
from rmcore.errors import InputError
from rmcore.figures import books as figures
from rmcore.figures.words import SPLITS, day
from rmcore.store.decisions import values
from rmcore.store.market import Market, latest_day

LEFT_OUT = ("revenue_pickup", "revenue_last_year")  # Of the dates, so that they fit the paper.


@dataclass(frozen=True)
class Section:
    title: str
    note: str
    table: pd.DataFrame
    headings: figures.Headings

    @classmethod
    def of(
        cls, title: str, note: str, table: pd.DataFrame, headings: figures.Headings
    ) -> "Section":
        table = figures.labelled(table)
        return cls(
            title, note, table, {key: pair for key, pair in headings.items() if key in table}
        )


def sections(markets: list[Market], since: pd.Timestamp | None) -> list[Section]:
    """For markets of one dataset and currency. Pickup is since yesterday unless a day is given."""
    as_of = latest_day(markets)
    cut = Cut(as_of, since or as_of - pd.Timedelta(days=1))
    try:
        every = [(Books.of(market), _ahead(market)) for market in markets]
        sheet = Sheet.of(every, cut, whole=True)
    except InputError:  # Nothing is on sale, or the data is damaged, which its alert says.
        return []
    words = markets[0].words
    name = f"{markets[0].dataset.name} {words.currency}".strip()
    note = f"Data to {day(as_of)}. Pickup is since {day(cut.since)}."
    found = [Section.of(f"Months, {name}", note, sheet.months, figures.month_headings(words))]
    for split in list(every[0][0].splits)[:1]:
        table = with_total(Sheet.of(every, replace(cut, split=split), whole=True).splits)
        title = f"{SPLITS[split]}, {name}"
        found.append(Section.of(title, note, table, figures.day_headings(words, split)))
    days = sheet.days[sheet.days["departure_date"] > as_of][:NEAR]
    if len(days):
        if len(markets) == 1:
            days = days.assign(decided=values(markets[0].decisions, "price", days))
        headings = figures.day_headings(words, None)
        headings = {key: pair for key, pair in headings.items() if key not in LEFT_OUT}
        headings["decided"] = words.in_currency(f"{words.price.capitalize()} set"), figures.WHOLE
        found.append(Section.of(f"Next weeks, {name}", note, with_total(days), headings))
    return found


def _ahead(market: Market) -> Ahead:
    try:
        return Ahead.of(market, outlook(market))
    except InputError:  # Too short a history.
        return Ahead.of(market, None)
