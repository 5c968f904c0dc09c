"""Reservation lists, replayed as a snapshot for each departure or stay night and day."""

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.headers import BARE_PRICE, RESERVATION_ID, spelled
from rmcore.reading.layouts import fields
from rmcore.reading.limits import LONGEST_STAY, within
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import question
from rmcore.tables.ordering import distinct, numbered, ranges, series_key
from rmcore.tables.schema import MARKET_FIELDS

HORIZON = 365  # Earlier bookings stand as an opening balance on the day before.
CLOSURE = 31  # After so many nights without a guest, the hotel is taken to have been shut.
STATUSES = {
    "kept": "ok|hk|kk|rr|tk|(re)?confirm.*|book.*|reserv.*|active|live|definite|(non.?)?guarant.*"
    "|ticketed|issued|paid|new|modified|amended|due.?(in|out)|expected|tentative|optional|pending"
    "|res|not.?cancel+ed|(non.?)?cancel+able|best[aä]e?tigt|gebucht|confermat[ao]",
    "arrived": "check(ed)?.?in|in.?house|arrived|started|flown|boarded|used|show|eingecheckt",
    "left": "check(ed)?.?out|departed|completed?|processed|stayed|abgereist|ausgecheckt",
    "cancelled": "cancel.*|cxl?d?|cnl|canc?|xx|hx|xl|void(ed)?|refunded|stor[nr].*|an+ul.*",
    "no-show": "no.?show(ed)?|ns|nosh|nicht erschienen",
    "ignored": "wait.?list(ed)?|wl|hl|[ei]nquir.*|request(ed)?|quote|declined|denied|rejected",
}


def hotel(mapped: MappedSheet) -> pd.DataFrame:
    columns = mapped.markets() | {"departure_date": mapped.day("departure_date")}
    if "fare_class" in mapped:
        columns["fare_class"] = mapped.text("fare_class")
    arrival = columns["departure_date"]
    nights = _nights(mapped, arrival)
    night = mapped.day("stay_date") - arrival if "stay_date" in mapped else np.zeros(1)
    if nightly := (night > 0).any():
        mapped.notes.append(
            f"Each row is one night of a stay, the one in {mapped.columns['stay_date']}, and any "
            "amount is for that night."
        )
        mapped.leave_out((night < 0) | (night >= nights), "Not a night of the stay")
    stays, today = _reservations(mapped, columns, nights, 1 if nightly else nights)
    lengths = stays["nights"].to_numpy(int)
    if nightly:
        stay = np.arange(len(stays))
        night = night[mapped.kept]
    else:
        within("expanded rows", lengths.sum())
        stay, night = ranges(lengths)
    sales = stays.take(stay).reset_index(drop=True)
    sales["departure_date"] += night
    frame = _replay(mapped, sales, _calendar(sales), today)
    return frame.assign(incomplete=_incomplete(frame, stays, today))


def flights(mapped: MappedSheet) -> pd.DataFrame:
    columns = fields.departures(mapped)
    sales, today = _reservations(mapped, columns, np.ones(len(mapped.kept)), 1)
    key = [name for name in series_key(sales) if name != "fare_class"]
    described = [name for name in columns if name != "fare_class"]
    return _replay(mapped, sales, sales[described].drop_duplicates(key), today)


def _nights(mapped: MappedSheet, arrival: np.ndarray) -> np.ndarray:
    if "check_out" in mapped:
        name = "check_out"
        nights = mapped.day("check_out", required="nights" not in mapped) - arrival
        if "nights" in mapped and np.isnan(nights).any():
            nights = np.where(np.isnan(nights), mapped.count("nights", required=False), nights)
    elif parts := [n for n in ("nights", "week_nights", "weekend_nights") if n in mapped.columns]:
        name = parts[0]
        nights = np.sum([mapped.count(n) for n in parts[: 1 if name == "nights" else 2]], axis=0)
    else:
        raise InputError("No column holds the nights or the check-out date.")
    header = mapped.columns[name]
    mapped.reject(header, ~(nights >= 0) | (nights % 1 > 0), "gives no whole number of nights")
    mapped.reject(
        header, nights > LONGEST_STAY, f"is past the limit of {LONGEST_STAY} nights a stay"
    )
    mapped.leave_out(nights == 0, "A stay of no nights")
    return nights


def _reservations(
    mapped: MappedSheet, columns: dict, nights: np.ndarray, billed: np.ndarray | int
) -> tuple[pd.DataFrame, float]:
    """A row for each reservation, with the days on which it was made and lost. Also today.

    A row's total is for `billed` nights.
    """
    arrival = columns["departure_date"]
    booked = arrival - np.maximum(fields.days_before(mapped, arrival, "booking_date"), 0)
    units = np.ones(len(nights))
    if "bookings" in mapped:
        units = mapped.count("bookings")
    else:
        mapped.notes.append("No column counts rooms or seats, so each row is one.")
    _note_repeats(mapped)
    status, lost = _outcomes(mapped)
    gone = np.isin(status, ("cancelled", "no-show"))
    columns = columns | {
        "booked": booked,
        "units": units,
        "nights": nights,
        "no_show": status == "no-show",
    }
    if (rate := _rate(mapped, billed, units)) is not None:
        columns["rate"] = rate
    if "capacity" in mapped:
        columns["capacity"] = mapped.count("capacity", required=False)
    # The export is no older than the last thing that it knows to have happened.
    passed = np.select(
        [status == "left", np.isin(status, ("arrived", "no-show"))],
        [arrival + nights - 1, arrival],
        booked,
    )
    today = mapped.as_of()
    if today is not None:
        mapped.leave_out(booked > today, "Booked after the day of the export")
    latest = np.fmax(passed, np.where(gone, lost, np.nan))[mapped.kept].max(initial=0)
    today = latest if today is None else today
    if undated := (mapped.kept & (status == "cancelled") & np.isnan(lost)).sum():
        mapped.notes.append(
            f"{undated:,} cancellations have no date. They count on the day of arrival or "
            "departure, or on the list's last day if that is earlier."
        )
    lost = np.maximum(np.where(np.isnan(lost), np.minimum(arrival, latest), lost), booked)
    stays = fields.table(mapped, columns | {"lost": np.where(gone & (lost <= today), lost, np.nan)})
    day = np.datetime64(int(today), "D")
    mapped.notes.append(f"The list runs to {day}. Later dates count as still on sale.")
    return stays, today


def _note_repeats(mapped: MappedSheet) -> None:
    """Equal lines may be the rooms or passengers of one reservation, so they cannot be dropped."""
    if any(spelled(header, RESERVATION_ID) for header in mapped.sheet.headers):
        firsts = distinct(cells.identities for cells in mapped.sheet.columns.values())[1]
        if len(again := np.delete(mapped.sheet.lines, firsts)):
            mapped.notes.append(
                f"{len(again):,} of the lines repeat an earlier one in every cell, first line "
                f"{again[0]}. Each counts: remove them if they were exported twice."
            )


def _outcomes(mapped: MappedSheet) -> tuple[np.ndarray, np.ndarray]:
    """Each reservation's status, and the day on which it was cancelled, where that is known."""
    lost = np.full(len(mapped.kept), np.nan)
    flagged = np.zeros(len(mapped.kept), bool)
    dated = "cancellation_date" if "cancellation_date" in mapped else None
    if "cancelled" in mapped:  # A date in some systems, and a flag in others.
        if not mapped.cells("cancelled").dated.any():
            flagged = (
                mapped.share("cancelled", f"{YES}|(?i:cancel+ed)", f"{NO}|(?i:not.?cancel+ed)") == 1
            )
        else:
            dated = dated or "cancelled"
    if dated:
        lost = mapped.day(dated, required=False)
    elif mapped.columns.keys().isdisjoint(("status", "cancelled", "cancellation_date")):
        mapped.notes.append("No column marks cancellations, so every row counts as booked.")
    status = np.where(flagged | ~np.isnan(lost), "cancelled", "kept").astype("U9")
    if "status" in mapped:
        cells = mapped.cells("status")
        known = [cells.matches(f"(?i){words}") for words in STATUSES.values()]
        meaning = np.select(known, list(STATUSES), "")
        stated = cells.spread(meaning)
        if (unknown := (meaning == "") & ~cells.missing).any():
            unsettled = cells.spread(unknown) & (status == "kept") & mapped.kept
            other = mapped.options.other_status
            if unsettled.any() and other is None and not dated and "cancelled" not in mapped:
                words = ", ".join(map(repr, cells.texts[unknown][:5]))
                raise question(f"What does the status {words} mean?", "other_status")
            stated = np.where(unsettled, other or "kept", stated)
        status = np.where((stated == "") | (flagged & (stated != "no-show")), status, stated)
        mapped.leave_out(status == "ignored", "Not a booking, by its status")
    if "no_show" in mapped:
        status[mapped.share("no_show") == 1] = "no-show"
    if "status_date" in mapped:
        lost = np.where(np.isnan(lost), mapped.day("status_date", required=False), lost)
    return status, lost


def _rate(mapped: MappedSheet, nights: np.ndarray | int, units: np.ndarray) -> np.ndarray | None:
    """The price of one seat, or of one room for one night."""
    if not (names := [name for name in ("price", "total") if name in mapped]):
        return None
    header = mapped.columns[names[0]]
    rate = np.full(len(units), np.nan)
    if "price" in names:
        rate = mapped.number("price")
        if np.max(nights) > 1 and spelled(header, BARE_PRICE):
            mapped.notes.append(
                f"{header} was read as the rate per night. If not, map it as the total."
            )
    if "total" in names and np.isnan(rate).any():
        share = mapped.number("total") / np.maximum(nights * units, 1)
        rate = np.where(np.isnan(rate), share, rate)
    if len(negative := mapped.sheet.lines[(rate < 0) & mapped.kept]):
        mapped.notes.append(
            f"{header} is negative on {len(negative):,} of the lines, first on line {negative[0]}. "
            "The booking counts, but not its price."
        )
    return np.where(rate < 0, np.nan, rate)


def _calendar(sales: pd.DataFrame) -> pd.DataFrame:
    """Each hotel's nights, with those in between on which nobody stayed."""
    names = [name for name in ("market", *MARKET_FIELDS, "departure_date") if name in sales]
    nights = sales[names].drop_duplicates(["market", "departure_date"])
    nights = nights.sort_values(["market", "departure_date"])
    gap = -nights.groupby("market")["departure_date"].diff(-1)
    night, later = ranges(gap.where(gap <= CLOSURE, 1).to_numpy(int))
    return nights.take(night).assign(departure_date=lambda f: f["departure_date"] + later)


def _replay(
    mapped: MappedSheet, sales: pd.DataFrame, series: pd.DataFrame, today: float
) -> pd.DataFrame:
    """Lay the sales out over every day on which each of the `series` was on sale."""
    if "fare_class" in sales:
        series = series.merge(sales[["market", "fare_class"]].drop_duplicates(), on="market")
    key = series_key(series)
    series = series.sort_values(key)
    place = numbered(pd.concat([series[key], sales[key]]), key)[len(series) :]
    date, sold_for = series["departure_date"].to_numpy(), sales["departure_date"].to_numpy()
    lead = sold_for - sales["booked"].to_numpy()
    last = np.maximum(date - today, 0).astype(int)
    reach = min(lead.max(), HORIZON + 1)
    first = np.maximum(np.minimum(date - sales["booked"].min(), reach), last).astype(int)
    within("expanded rows", (first - last + 1).sum())
    run, step = ranges(first - last + 1)
    offset = np.flatnonzero(step == 0)

    def row(days_before: np.ndarray, of: np.ndarray) -> np.ndarray:
        return offset[of] + first[of] - np.clip(days_before, last[of], first[of]).astype(int)

    lost = sales["lost"].notna().to_numpy()
    made = row(lead, place)
    undone = row((sold_for - sales["lost"].to_numpy())[lost], place[lost])
    units = sales["units"].to_numpy()
    size = len(run)
    frame = series.take(run).reset_index(drop=True)
    frame["days_before"] = first[run] - step
    frame["bookings"] = np.bincount(made, units, size)
    frame["cancellations"] = np.bincount(undone, units[lost], size)
    if sales["no_show"].any():
        frame["no_shows"] = np.bincount(undone, (units * sales["no_show"])[lost], size)
    if reach > HORIZON:
        frame["opening"] = frame["days_before"] > HORIZON
    if "rate" in sales:
        rate = sales["rate"].to_numpy()
        worth = np.nan_to_num(rate) * units
        frame["revenue"] = np.bincount(made, worth, size) - np.bincount(undone, worth[lost], size)
        frame["price"] = _carried(rate, made, offset[run])
        frame["price_inferred"] = frame["price"].notna()
        mapped.notes.append(
            "Prices are inferred: a day has the lowest price of the last earlier day with a sale."
        )
    if "capacity" in sales:
        frame["capacity"] = sales["capacity"].groupby(place).max().reindex(run).to_numpy()
        within_departure = [name for name in key if name != "fare_class"]
        frame["capacity"] = frame.groupby(within_departure)["capacity"].transform("max")
    return frame


def _carried(rate: np.ndarray, made: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A day's own sales are left out: its price would otherwise depend on whether it sold."""
    paid = rate > 0
    if paid.any():  # Complimentary and token rates were never on offer.
        paid &= rate > np.median(rate[paid]) / 10
    lowest = np.full(len(start) + 1, np.nan)
    np.fmin.at(lowest, made[paid] + 1, rate[paid])
    known = np.maximum.accumulate(np.where(np.isnan(lowest), 0, np.arange(len(lowest))))[:-1]
    return np.where(known > start, lowest[known], np.nan)


def _incomplete(frame: pd.DataFrame, stays: pd.DataFrame, today: float) -> np.ndarray:
    """A list cut by arrival lacks guests already in house, and later those who arrived after."""
    lengths = stays["nights"].to_numpy(int)
    staying_on = np.cumsum(np.bincount(lengths)[::-1])[::-1][1:]  # For a 1st, 2nd… night.
    ramp = (np.cumsum(staying_on) < 0.98 * lengths.sum()).sum()
    arrivals = stays.groupby("market", observed=False)["departure_date"].agg(["min", "max"])
    first, last = arrivals.to_numpy()[frame["market"].cat.codes].T
    night = frame["departure_date"].to_numpy()
    return (night < first + ramp) | ((night > last) & (last < today))
