"""The sheet of one or more stored markets: their books, forecasts, capacities and budgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.demand.books import sheet
from rmcore.demand.books.by_date import by_date
from rmcore.demand.books.ledger import Ledger
from rmcore.demand.calendar import year_before
from rmcore.demand.curves import Curves
from rmcore.demand.forecast.history import YEAR
from rmcore.demand.forecast.outlook import Outlook
from rmcore.desk.ahead import Ahead
from rmcore.desk.events import calendar_of, named_dates
from rmcore.desk.needs import lacks
from rmcore.desk.reports.exports import TOTAL
from rmcore.errors import InputError
from rmcore.pricing.competitors.rate_shop import RateShop
from rmcore.store.market import Market, latest_day
from rmcore.tables import reservations, snapshots
from rmcore.tables.capacity import Capacity
from rmcore.tables.days import day_number, day_numbers
from rmcore.tables.doubled import mended
from rmcore.tables.schema import MARKET_FIELDS, SPLITS
from rmcore.tables.snapshots import flights

MONTHS = 3
CLOSED = 12


@dataclass(frozen=True)
class Books:
    """What a market has recorded, ready to be seen from any day."""

    market: Market
    ledger: Ledger
    splits: dict[str, list[str]]  # The columns to split by, each with its values.
    seats: pd.Series  # By date: the capacity of all its departures.
    capacity: Capacity
    undated: int  # Cancellations whose date is an estimate.
    calendar: pd.DataFrame  # Its events and holidays.
    others: tuple[Market, ...] = ()  # Those that are added up with it.

    @classmethod
    def of(cls, market: Market, typed_capacity: int | None = None) -> "Books":
        # A list has its classes itself, and its snapshots are needed only for their capacity.
        rows = market.snapshots_without_classes if market.is_listed else market.snapshots
        curves = Curves.of(mended(rows))
        ledger = _ledger(market, curves)
        listed = market.table("reservations")
        undated = int(listed["undated"].sum()) if listed is not None and "undated" in listed else 0
        capacity = Capacity.of(rows)
        each = curves.with_capacity(typed_capacity or capacity.seats or np.nan).capacity[:, -1]
        seats = pd.Series(each).groupby(curves.day).sum(skipna=False)
        return cls(
            market,
            ledger,
            _splits(ledger),
            seats.reindex(ledger.known_from.index, fill_value=0),
            capacity,
            undated,
            calendar_of(market, curves.day),
        )

    @classmethod
    def together(cls, markets: Sequence[Market]) -> "Books":
        """Lists of tickets without a capacity, as one. That takes no snapshots."""
        listed = reservations.filled(pd.concat([m.versions for m in markets], ignore_index=True))
        ledger = Ledger.of_reservations(
            listed, listed.columns.intersection([*SPLITS, "fare_class"])
        )
        undated = int(listed["undated"].eq(True).sum()) if "undated" in listed else 0
        seats = pd.Series(np.nan, ledger.known_from.index)
        first, *others = markets
        calendar = calendar_of(first, seats.index.to_numpy())
        return cls(
            first, ledger, _splits(ledger), seats, Capacity(), undated, calendar, tuple(others)
        )


@dataclass(frozen=True)
class Cut:
    """How the books are looked at."""

    as_of: pd.Timestamp
    since: pd.Timestamp  # Pickup is what came after this day.
    split: str | None = None
    only: Mapping[str, Sequence[str]] = field(default_factory=dict)  # For a column, its values.
    months: int = MONTHS


@dataclass(frozen=True)
class Sheet:
    months: pd.DataFrame  # As `sheet.month_lines` gives them.
    splits: pd.DataFrame  # By month and value of the split.
    days: pd.DataFrame  # By date, and value of the split.
    total: pd.Series  # Over all dates on sale, also beyond the months shown.

    @classmethod
    def of(
        cls,
        markets: Sequence[tuple[Books, Ahead]],
        cut: Cut,
        *,
        whole: bool,
        earlier: pd.DataFrame | None = None,
    ) -> "Sheet":
        """`whole` says that these are all of a dataset's markets, which may share one budget.

        `earlier` has the `forecast` and `revenue` of each date as they stood a week ago.
        """
        every = [books for books, _ in markets]
        _check_currencies(every)
        split = [cut.split] if cut.split else []
        rows = pd.concat(_rows(books, ahead, cut) for books, ahead in markets)
        if rows.empty:
            raise InputError(f"The data has no date from {cut.as_of:%B %Y} on. Add a later export.")
        total = sheet.added_up(rows.assign(all=0), ["all"]).iloc[0]
        rows["month"] = rows["departure_date"].dt.to_period("M")
        rows = rows[rows["month"] < rows["month"].min() + cut.months].sort_values(
            "departure_date", kind="stable"
        )
        days = sheet.added_up(rows, ["month", "departure_date"])
        days = days.assign(**_capacities(every, days["departure_date"]))
        spreads = pd.DataFrame()
        if not cut.only:  # Neither is known for a part of the business.
            days = days.join(_budget(every, days, whole=whole))
            spreads = pd.DataFrame([ahead.spreads for _, ahead in markets]).T
            spreads.index = pd.PeriodIndex(spreads.index, freq="M")
            if earlier is not None:
                then = earlier.reindex(days["departure_date"]).set_axis(days.index)
                days["moved"] = (days["forecast"] - then["forecast"]).fillna(0)
                days["revenue_moved"] = (days["revenue_forecast"] - then["revenue"]).fillna(0)
        set_by_hand = [
            a.departures.query("overridden")["departure_date"]
            for _, a in markets
            if "overridden" in a.departures
        ]
        if set_by_hand:
            days["overridden"] = days["departure_date"].isin(pd.concat(set_by_hand))
        names = days.groupby("month")["departure_date"].agg(_month_name)
        months = sheet.month_lines(days, spreads.reindex(names.index))
        splits = _busiest_first(sheet.added_up(rows, ["month", *split]), "month")
        days = days.drop(columns="month")
        return cls(
            months=months.assign(month=months["month"].map(names)),
            splits=splits.assign(month=splits["month"].map(names)),
            days=_busiest_first(sheet.added_up(rows, ["departure_date", *split]), "departure_date")
            if split
            else days,
            total=total,
        )


def closed_months(every: Sequence[Books], as_of: pd.Timestamp, *, whole: bool) -> pd.DataFrame:
    """The last CLOSED ones that the data has in full, the latest first. See `sheet.closed`."""
    _check_currencies(every)
    end = (as_of + pd.Timedelta(days=1)).replace(day=1)
    first, last, day = day_numbers([end - pd.DateOffset(months=CLOSED), end, as_of])
    rows = pd.concat(books.ledger.books(first, last - 1, day, day, []) for books in every)
    days = sheet.added_up(rows, ["departure_date"])
    days = days.assign(**_capacities(every, days["departure_date"]))
    days = days.join(_budget(every, days, whole=whole))
    known = (books.ledger.known_from.reindex(range(first, last)) <= day for books in every)
    days["known"] = np.any(list(known), axis=0)
    return sheet.closed(days)


def export(markets: Sequence[Market], as_of: pd.Timestamp | None = None) -> pd.DataFrame:
    """A row per market and date, with the columns of `on_the_books`."""
    dated = [market for market in markets if not lacks(market, "on_the_books")]
    if not dated:
        raise InputError("The dataset has no bookings by date. Import them first.")
    day = day_number(as_of or latest_day(dated))
    tables = {it.name: by_date([_ledger(it, splits=False)], day, 1, []) for it in dated}
    if all(table is None for table in tables.values()):
        raise InputError(f"Nothing had been recorded by {as_of:%Y-%m-%d}. Choose a later date.")
    return pd.concat(tables, names=["market"]).reset_index("market").reset_index(drop=True)


def with_total(table: pd.DataFrame) -> pd.DataFrame:
    """A last row adds the others up, and says so in the first column."""
    total = sheet.added_up(table.assign(all=0), ["all"]).drop(columns="all")
    return pd.concat([table, total.assign(**{str(table.columns[0]): TOTAL})], ignore_index=True)


def surroundings(market: Market, shop: RateShop | None, as_of: pd.Timestamp) -> pd.DataFrame:
    """By date: its `event`, and the median of the `rivals`' latest lowest rates."""
    found = {}
    if (events := named_dates(market)) is not None:
        found["event"] = events["name"].groupby(snapshots.dates(events, "date")).agg(", ".join)
    if shop is not None:
        latest = shop.latest(as_of).drop(columns=shop.own_hotel(market.snapshots) or [])
        found["rivals"] = latest.median(axis="columns")
    return pd.DataFrame(found, pd.DatetimeIndex([]) if not found else None)


def own_prices(market: Market, outlook: Outlook, place: int) -> pd.Series:
    """By DbD: the lowest price on offer for the departure at this place among those on sale."""
    history = outlook.forecasts.history
    curves, row = history.curves, history.on_sale().row[place]
    offered = curves.present & (curves.share_open > 0)
    fares = np.where(offered, curves.fares(market.table("fares")), np.nan)[:, row]
    return pd.DataFrame(fares, columns=curves.days_before).min().dropna()


def by_flight(books: Books, ahead: Ahead, cut: Cut, last: pd.Timestamp) -> pd.DataFrame:
    """The departures on sale up to that date, where a day has several."""
    as_of, since, end = day_numbers([cut.as_of, cut.since, last])
    rows = sheet.added_up(
        books.ledger.books(as_of + 1, end, as_of, since, ["flight"]), ["departure_date", "flight"]
    )
    ran = rows["last_year_final"] > 0  # A new flight has no last year to be ahead of.
    rows.loc[~ran, ["last_year", "revenue_last_year", "pace"]] = np.nan
    finals = ahead.departures.assign(flight=flights(ahead.departures))
    finals = finals.rename(columns={"revenue": "revenue_forecast"})
    shown = ["departure_date", "flight", "forecast", "revenue_forecast", "overridden"]
    return rows.merge(finals.filter(shown))


def _splits(ledger: Ledger) -> dict[str, list[str]]:
    values = {name: ledger.values(name) for name in (*SPLITS, "fare_class")}
    return {name: found for name, found in values.items() if len(found) > 1}


def _ledger(market: Market, curves: Curves | None = None, *, splits: bool = True) -> Ledger:
    detail = None
    if (listed := market.versions) is not None:
        listed = reservations.checked(listed)
        labels = []
        if splits:
            listed = listed.assign(flight=flights(listed))
            labels = listed.columns.intersection([*SPLITS, "fare_class", "flight"])
        detail = Ledger.of_reservations(listed, labels)
        if market.is_listed:
            return detail
    curves = curves or Curves.of(mended(market.snapshots))
    ledger = Ledger.of_curves(curves, market.table("fares"))
    return ledger if detail is None else ledger.with_detail(detail)


def _rows(books: Books, ahead: Ahead, cut: Cut) -> pd.DataFrame:
    """By date, from the start of the month that is on sale, and by what the cut tells apart."""
    start = (cut.as_of + pd.Timedelta(days=1)).replace(day=1)
    first, as_of, since = day_numbers([start, cut.as_of, cut.since])
    recorded = books.ledger.known_from.index
    last = recorded.max()
    if len(ahead.departures):
        last = day_numbers(ahead.departures["departure_date"]).max()
    by = list(dict.fromkeys(filter(None, [cut.split, *cut.only])))
    first, last = max(first, recorded.min()), max(last, first - 1)
    before = year_before(books.calendar, np.arange(first, last + 1))
    rows = books.ledger.books(first, last, as_of, since, by, before)
    finals = ahead.departures.groupby("departure_date")[["forecast", "revenue", "staying"]]
    finals = finals.sum(skipna=False)
    if len(finals):  # A date without a departure sells nothing.
        finals = finals.reindex(rows["departure_date"].unique(), fill_value=0)
    rows = sheet.with_forecast(rows, finals, books.ledger, as_of, by)
    for name, values in cut.only.items():
        rows = rows[rows[name].isin(values)]
    return rows


def _capacities(markets: Sequence[Books], dates: pd.Series) -> dict[str, np.ndarray]:
    def seats(back: int) -> np.ndarray:
        days = day_numbers(dates) - back
        return np.sum([books.seats.reindex(days, fill_value=0) for books in markets], axis=0)

    return {"capacity": seats(0), "capacity_last_year": seats(YEAR)}


def _check_currencies(every: Sequence[Books]) -> None:
    if (
        len(currencies := {m.currency for books in every for m in (books.market, *books.others)})
        > 1
    ):
        names = " and ".join(sorted(name or "no stated currency" for name in currencies))
        raise InputError(f"These markets cannot be added up: they are in {names}.")


def _budget(every: Sequence[Books], days: pd.DataFrame, *, whole: bool) -> pd.DataFrame:
    """A row that names no market is for the whole dataset, and counts once."""
    dates = days["departure_date"]
    own, shared = [], None
    markets = [market for books in every for market in (books.market, *books.others)]
    for market in markets if "budget" in markets[0].has else markets[:1]:
        rows = market.table("budget")
        if rows is None:
            rows = pd.DataFrame({"date": dates[:0], "end_date": dates[:0]})
        named = rows.filter(["market", *MARKET_FIELDS]).notna().any(axis=1)
        own.append(sheet.daily_budget(rows[named], dates))
        shared = sheet.daily_budget(rows[~named], dates) if whole else None
    total = sum(own[1:], own[0])
    return total if shared is None else total.fillna(shared)


def _month_name(dates: pd.Series) -> str:
    """A month that the data covers only in part says so."""
    first, last = dates.min(), dates.max()
    whole = first.is_month_start and last.is_month_end
    return f"{first:%b %Y}" if whole else f"{first.day}–{last.day} {first:%b %Y}"


def _busiest_first(table: pd.DataFrame, period: str) -> pd.DataFrame:
    """Without the groups that have nothing to show."""
    table = table[
        table[["on_hand", "new", "cancelled", "last_year", "forecast"]].round().any(axis=1)
    ]
    return table.sort_values([period, "on_hand"], ascending=[True, False], ignore_index=True)
