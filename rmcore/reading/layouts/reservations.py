"""Reservation lists, as the table of reservations."""

import hashlib

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.headers import BARE_PRICE, RESERVATION_ID, spelled
from rmcore.reading.layouts import fields
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import question
from rmcore.tables.days import as_dates
from rmcore.tables.limits import LONGEST_STAY
from rmcore.tables.ordering import distinct
from rmcore.tables.replay import replay
from rmcore.tables.schema import SPLITS
from rmcore.tables.undated import with_dates

# A column of labels has few of them, each on many rows, and no address, number or sentence.
FEW_LABELS = 12
MOST_LABELS = 200
MIN_ROWS_PER_LABEL = 5
NOT_A_LABEL = r"@|\d{7}|.{61}"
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
    if not (night > 0).any():
        return _snapshots(mapped, *_reservations(mapped, columns, nights, nights), hotel=True)
    mapped.notes.append(
        f"Each row is one night of a stay, the one in {mapped.columns['stay_date']}, and any "
        "amount is for that night."
    )
    mapped.leave_out((night < 0) | (night >= nights), "Not a night of the stay")
    stays, today = _reservations(mapped, columns, nights, 1)
    stays = stays.assign(
        arrival_date=stays["departure_date"],
        length_of_stay=stays["nights"],
        departure_date=as_dates((arrival + night)[mapped.kept]),
        nights=1,
    )
    return _snapshots(mapped, stays, today, hotel=True)


def flights(mapped: MappedSheet) -> pd.DataFrame:
    columns = fields.departures(mapped)
    stays, today = _reservations(mapped, columns, np.ones(len(mapped.kept)), 1)
    return _snapshots(mapped, stays, today, hotel=False)


def _snapshots(
    mapped: MappedSheet, stays: pd.DataFrame, today: int, *, hotel: bool
) -> pd.DataFrame:
    """The reservations are kept beside the snapshots that they give."""
    mapped.reservations = stays.reset_index(drop=True)
    frame = replay(mapped.reservations, today, hotel=hotel)
    if "price" in frame:
        mapped.notes.append(
            "Prices are inferred: a day has the lowest price of the last earlier day with a sale."
        )
    return frame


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
) -> tuple[pd.DataFrame, int]:
    """The table of reservations, and the list's last day. A total is for `billed` nights."""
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
    columns = columns | {"nights": nights, "bookings": units, "booking_date": booked}
    columns |= {"price": _rate(mapped, billed, units), "no_show": status == "no-show"}
    columns |= _labels(mapped)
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
    today = int(latest if today is None else today)
    undated = mapped.kept & (status == "cancelled") & np.isnan(lost)
    if undated.any():
        columns["undated"] = undated
        mapped.notes.append(
            f"{undated.sum():,} cancellations have no date. Each is given one between its booking "
            "and its arrival, at the pace that the list itself shows, so that past and future "
            "dates can be compared. Totals are exact, but cancellations by day are estimates."
        )
    lost = np.maximum(np.where(np.isnan(lost), np.minimum(arrival, latest), lost), booked)
    columns["cancellation_date"] = np.where(gone & (lost <= today), lost, np.nan)
    stays = fields.table(mapped, columns).astype({"nights": int})
    for name in "departure_date", "booking_date", "cancellation_date":
        stays[name] = pd.Series(as_dates(stays[name].fillna(0)), stays.index).mask(
            stays[name].isna()
        )
    day = np.datetime64(today, "D")
    mapped.notes.append(f"The list runs to {day}. Later dates count as still on sale.")
    return with_dates(stays, today), today


def _labels(mapped: MappedSheet) -> dict[str, pd.Categorical]:
    """What the books can be split by, and a digest of the reference. Free text is not kept."""
    found = {}
    for name in (name for name in SPLITS if name in mapped):
        labels = mapped.text(name, required=False)
        count = len(labels.categories)
        few = count <= max(FEW_LABELS, min(MOST_LABELS, len(labels) / MIN_ROWS_PER_LABEL))
        if few and not labels.categories.str.contains(NOT_A_LABEL).any():
            found[name] = labels
        else:
            mapped.notes.append(f"{mapped.columns[name]} looks like free text, and is not stored.")
    if "reference" in mapped:
        cells = mapped.cells("reference")
        digests = cells.texts.map(lambda text: hashlib.sha256(text.encode()).hexdigest()[:16])
        codes, distinct_digests = pd.factorize(digests.mask(cells.missing))
        found["reference"] = pd.Categorical.from_codes(cells.spread(codes), distinct_digests)
    return found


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


def _rate(mapped: MappedSheet, nights: np.ndarray | int, units: np.ndarray) -> np.ndarray:
    """The price of one seat, or of one room for one night."""
    if not (names := [name for name in ("price", "total") if name in mapped]):
        return np.full(len(units), np.nan)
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
