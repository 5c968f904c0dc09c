"""The books in the meeting pack: a dataset's months, its first split, and its next weeks."""

from dataclasses import dataclass, replace

import pandas as pd

from rmcore.demand.forecast.outlook import NEAR
from rmcore.desk.ahead import Ahead
from rmcore.desk.books import Books, Cut, Sheet, with_total
from rmcore.desk.prices.worklist import STATES
from rmcore.desk.reports.results import Results, week_ago
from rmcore.desk.runs.forecasts import books_today
from rmcore.errors import InputError
from rmcore.figures import books as figures
from rmcore.figures.words import SPLITS, count, day
from rmcore.store import decided_prices
from rmcore.store.decisions import values
from rmcore.store.market import Market, latest_day
from rmcore.store.workspace import Workspace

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


@dataclass(frozen=True)
class Chapter:
    """For markets of one dataset and currency."""

    name: str
    opening: list[str]  # Sentences on the month, the prices decided and the results.
    sections: list[Section]

    @classmethod
    def of(
        cls, workspace: Workspace, markets: list[Market], since: pd.Timestamp | None, *, whole: bool
    ) -> "Chapter":
        """Pickup is since yesterday unless a day is given. `whole` is as for a `Sheet`."""
        words = markets[0].words
        name = f"{markets[0].dataset.name} {words.currency}".strip()
        as_of = latest_day(markets)
        cut = Cut(as_of, since or as_of - pd.Timedelta(days=1))
        try:
            every = books_today(workspace, markets)
            sheet = Sheet.of(every, cut, whole=whole, earlier=week_ago(workspace, markets, as_of))
            results = Results.of(workspace, markets).sentences(words.seats, words.price)
        except InputError:  # Nothing is on sale, or the data is damaged, which its alert says.
            return cls(name, [], [])
        decided = decided_prices.latest(workspace, markets)
        opening = [
            figures.month_in_words(sheet.months, words),
            _decided_in_words(decided[decided["seen"] >= cut.since], cut.since, words.price),
            *results,
        ]
        sections = _sections(name, every, cut, sheet, decided, whole=whole)
        return cls(name, list(filter(None, opening)), sections)


def _decided_in_words(decided: pd.DataFrame, since: pd.Timestamp, price: str) -> str:
    actions = decided["action"].value_counts()
    if actions.empty:
        return f"No {price} was decided since {day(since)}."
    parts = ", ".join(f"{number:,} {STATES[str(name)].lower()}" for name, number in actions.items())
    prices = count(actions.sum(), f"{price} was", f"{price}s were")
    return f"{prices} decided since {day(since)}: {parts}."


def _sections(
    name: str,
    every: list[tuple[Books, Ahead]],
    cut: Cut,
    sheet: Sheet,
    decided: pd.DataFrame,
    *,
    whole: bool,
) -> list[Section]:
    markets = [market for books, _ in every for market in (books.market, *books.others)]
    words, as_of = markets[0].words, cut.as_of
    note = f"Data to {day(as_of)}. Pickup is since {day(cut.since)}."
    found = [Section.of(f"Months, {name}", note, sheet.months, figures.month_headings(words))]
    for split in list(every[0][0].splits)[:1]:
        table = with_total(Sheet.of(every, replace(cut, split=split), whole=whole).splits)
        title = f"{SPLITS[split]}, {name}"
        found.append(Section.of(title, note, table, figures.day_headings(words, split)))
    days = sheet.days[sheet.days["departure_date"] > as_of][:NEAR]
    if len(days):
        if len(markets) == 1:
            set_prices = decided[decided["flight"] == ""].set_index("departure_date")["price"]
            overrides = values(markets[0].decisions, "price", days)
            days = days.assign(
                decided=days["departure_date"].map(set_prices.to_dict()).astype(float)
            )
            days["decided"] = days["decided"].fillna(pd.Series(overrides, days.index))
        headings = figures.day_headings(words, None)
        headings = {key: pair for key, pair in headings.items() if key not in LEFT_OUT}
        headings["decided"] = words.in_currency(f"{words.price.capitalize()} set"), figures.WHOLE
        found.append(Section.of(f"Next weeks, {name}", note, with_total(days), headings))
    return found
