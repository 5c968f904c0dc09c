"""Reservations, replayed as a snapshot for each departure or stay night and day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.limits import within
from rmcore.tables.ordering import numbered, ranges, series_key
from rmcore.tables.reservations import days_of, first_whole_night, nights_of
from rmcore.tables.schema import MARKET_FIELDS
from rmcore.tables.timetable import unsold_departures

HORIZON = 365  # Earlier bookings stand as an opening balance on the day before.
# DbDs that are enough to tell how classes sell. They lie closer together toward departure.
CHECKPOINTS = tuple(sorted({round(HORIZON * (step / 40) ** 2) for step in range(40)}))
CLOSURE = 31  # After so many nights without a guest, the hotel is taken to have been shut.
TOKEN_RATE = 0.1  # Of the median. A complimentary or token rate was never on offer.
DESCRIBED = ("market", *MARKET_FIELDS, "weekday", "flight", "departure_time")


def replay(
    reservations: pd.DataFrame,
    today: int,
    *,
    hotel: bool,
    by_class: bool = True,
    checkpoints: Sequence[int] = (),
) -> pd.DataFrame:
    """The snapshots up to `today`, a day number. Labels stay as the reservations hold them.

    With `checkpoints`, rising from 0, it gives only those DbDs of the departures that have left.
    Where none has left, it gives every day.
    """
    stay, night = nights_of(reservations)
    left = night <= today
    if checkpoints and left.any():
        stay, night = stay[left], night[left]
    else:
        checkpoints = range(max(night.max() - today, HORIZON + 1) + 1)
    kept = [*DESCRIBED, "fare_class", "bookings", "price", "no_show", "capacity"]
    sales = reservations.filter(kept).take(stay).reset_index(drop=True)
    sales["departure_date"] = night
    if "fare_class" in sales and not by_class:
        sales["tariff"] = pd.factorize(sales.pop("fare_class"), use_na_sentinel=False)[0]
    since = days_of(reservations, "since")
    cancelled = days_of(reservations, "cancellation_date")
    stands = np.isnan(cancelled)
    sales["amended"] = ~np.isnan(since)[stay]
    sales["booked"] = np.fmax(days_of(reservations, "booking_date"), since).astype(int)[stay]
    sales["lost"] = np.where(stands, np.nan, np.fmax(cancelled, since))[stay]
    sales["replaced"] = np.where(stands, days_of(reservations, "until"), np.nan)[stay]
    if hotel:
        frame = _laid_out(sales, _calendar(sales), today, np.array(checkpoints))
        frame["incomplete"] = _incomplete(frame, reservations, today)
    else:
        sales = pd.concat([sales, unsold_departures(sales, today)], ignore_index=True)
        key = [name for name in series_key(sales) if name != "fare_class"]
        departures = sales.filter([*DESCRIBED, "departure_date"]).drop_duplicates(key)
        frame = _laid_out(sales, departures, today, np.array(checkpoints))
    return frame.assign(departure_date=as_dates(frame["departure_date"]))


def replayed_columns(reservations: pd.DataFrame, *, hotel: bool) -> list[str]:
    """Those that say what the snapshots can be used for, without replaying them."""
    kept = reservations.columns.intersection([*DESCRIBED, "fare_class", "capacity"])
    priced = "price" in reservations and reservations["price"].notna().any()
    return [
        *kept,
        *("departure_date", "days_before", "bookings", "cancellations"),
        *(("price", "price_inferred", "revenue") if priced else ()),
        *(("incomplete",) if hotel else ()),
    ]


def _calendar(sales: pd.DataFrame) -> pd.DataFrame:
    """Each hotel's nights, with those in between on which nobody stayed."""
    nights = sales.filter(["market", *MARKET_FIELDS, "departure_date"])
    nights = nights.drop_duplicates(["market", "departure_date"])
    nights = nights.sort_values(["market", "departure_date"])
    gap = -nights.groupby("market")["departure_date"].diff(-1)
    night, later = ranges(gap.where(gap <= CLOSURE, 1).to_numpy(int))
    return nights.take(night).assign(departure_date=lambda f: f["departure_date"] + later)


def _laid_out(
    sales: pd.DataFrame, series: pd.DataFrame, today: int, checkpoints: np.ndarray
) -> pd.DataFrame:
    """The sales over the checkpoints at which each of the `series` was on sale."""

    def point(days_before: np.ndarray) -> np.ndarray:
        """The place of the first checkpoint that shows what happened at that DbD."""
        return np.searchsorted(checkpoints, days_before, "right") - 1

    if "fare_class" in sales:
        series = series.merge(sales[["market", "fare_class"]].drop_duplicates(), on="market")
    key = series_key(series)
    series = series.sort_values(key)
    place = numbered(pd.concat([series[key], sales[key]]), key)[len(series) :]
    date = series["departure_date"].to_numpy()
    sold_for = sales["departure_date"].to_numpy()
    lead = sold_for - sales["booked"].to_numpy()
    last = point(np.maximum(date - today, 0))
    # Each market has its own span, so that it replays the same alone as among others.
    market = pd.factorize(series["market"], use_na_sentinel=False)[0]
    spans = pd.DataFrame({"lead": lead, "booked": sales["booked"]}).groupby(market[place])
    reach = np.minimum(spans["lead"].max().to_numpy(), HORIZON + 1)[market]
    opened = spans["booked"].min().to_numpy()[market]
    first = np.maximum(point(np.minimum(date - opened, reach)), last)
    within("expanded rows", (first - last + 1).sum())
    run, step = ranges(first - last + 1)
    offset = np.flatnonzero(step == 0)

    def row(days_before: np.ndarray, of: np.ndarray) -> np.ndarray:
        return offset[of] + first[of] - np.clip(point(days_before), last[of], first[of])

    lost = sales["lost"].notna().to_numpy()
    made = row(lead, place)
    undone = row((sold_for - sales["lost"].to_numpy())[lost], place[lost])
    replaced = sales["replaced"].notna().to_numpy()
    withdrawn = row((sold_for - sales["replaced"].to_numpy())[replaced], place[replaced])
    units = sales["bookings"].to_numpy()
    size = len(run)
    frame = series.take(run).reset_index(drop=True)
    frame["days_before"] = checkpoints[first[run] - step]
    # Amendments are net pickup. Bookings cannot be negative, so only a net loss is set beside them.
    gained = np.bincount(made, units, size) - np.bincount(withdrawn, units[replaced], size)
    frame["bookings"] = np.maximum(gained, 0)
    frame["cancellations"] = np.bincount(undone, units[lost], size) + np.maximum(-gained, 0)
    if "no_show" in sales and sales["no_show"].any():
        frame["no_shows"] = np.bincount(undone, (units * sales["no_show"])[lost], size)
    if reach.max() > HORIZON:
        frame["opening"] = frame["days_before"] > HORIZON
    if "price" in sales and sales["price"].notna().any():
        rate = sales["price"].to_numpy()
        worth = np.nan_to_num(rate) * units
        frame["revenue"] = np.bincount(made, worth, size) - np.bincount(undone, worth[lost], size)
        frame["revenue"] -= np.bincount(withdrawn, worth[replaced], size)
        asked = np.where(sales["amended"], np.nan, rate)  # An amended rate was agreed earlier.
        tariff = sales["tariff"].to_numpy() if "tariff" in sales else np.zeros(len(sales))
        frame["price"] = _carried(asked, made, offset[run], tariff)
        frame["price_inferred"] = frame["price"].notna()
    if "capacity" in sales:
        frame["capacity"] = sales["capacity"].groupby(place).max().reindex(run).to_numpy()
        within_departure = [name for name in key if name != "fare_class"]
        frame["capacity"] = frame.groupby(within_departure)["capacity"].transform("max")
    return frame


def _carried(
    rate: np.ndarray, made: np.ndarray, start: np.ndarray, tariff: np.ndarray
) -> np.ndarray:
    """The lowest of the tariffs' latest rates.

    A day's own sales are left out: its price would otherwise depend on whether it sold.
    """
    paid = rate > 0
    if paid.any():
        paid &= rate > TOKEN_RATE * np.median(rate[paid])
    price = np.full(len(start), np.nan)
    for each in np.unique(tariff):
        own = paid & (tariff == each)
        lowest = np.full(len(start) + 1, np.nan)
        np.fmin.at(lowest, made[own] + 1, rate[own])
        known = np.zeros(len(lowest), np.intp)
        known[made[own] + 1] = made[own] + 1
        known = np.maximum.accumulate(known)[:-1]
        price = np.fmin(price, np.where(known > start, lowest[known], np.nan))
    return price


def _incomplete(frame: pd.DataFrame, stays: pd.DataFrame, today: int) -> np.ndarray:
    """A list cut by arrival lacks guests already in house, and later those who arrived after."""
    arrival = stays.get("arrival_date", stays["departure_date"]).fillna(stays["departure_date"])
    ramp = first_whole_night(stays) - day_numbers(stays["departure_date"]).min()
    ends = pd.Series(day_numbers(arrival)).groupby(stays["market"].array).agg(["min", "max"])
    market, names = pd.factorize(frame["market"])
    first, last = ends.loc[names].to_numpy()[market].T
    night = frame["departure_date"].to_numpy()
    return (night < first + ramp) | ((night > last) & (last < today))
