"""Reservation lists, as the table of reservations."""

import hashlib

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.layouts import amounts, fields, ledgers, statuses
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.terms import means
from rmcore.tables.days import as_dates
from rmcore.tables.limits import LONGEST_STAY
from rmcore.tables.ordering import distinct
from rmcore.tables.replay import replay
from rmcore.tables.routes import JOINT
from rmcore.tables.schema import SPLITS
from rmcore.tables.strays import IMPOSSIBLE_PRICE, last_day
from rmcore.tables.undated import with_dates

# A column of labels has few of them, each on many rows, and no address, number or sentence.
FEW_LABELS = 12
MOST_LABELS = 200
MIN_ROWS_PER_LABEL = 5
NOT_A_LABEL = r"@|\d{7}|.{61}"
# A PMS keeps accounts in rooms that nobody sleeps in. The short codes can also be real types.
PSEUDO_ROOM = r"(?i).*(pseudo|posting master|pay ?master|house account|dummy).*"
PSEUDO_CODE = "P[MIFXY]"
TIMING = ("booking_date", "days_before")
STOPS = rf"[A-Za-z]{{3,5}}(?:{JOINT.pattern}[A-Za-z]{{3,5}})+"  # Codes of airports or stations.
ROOM_SEPARATOR = r"\s*[,;|+]\s*\S"


def hotel(mapped: MappedSheet) -> pd.DataFrame:
    outcome = _outcomes(mapped)
    columns = mapped.markets() | {"departure_date": mapped.day("departure_date")}
    if "fare_class" in mapped:
        columns["fare_class"] = mapped.text("fare_class")
    if "guests" in mapped or "adults" in mapped:
        columns["guests"] = _guests(mapped)
    arrival = columns["departure_date"]
    nights = _nights(mapped, arrival)
    night = mapped.day("stay_date") - arrival if "stay_date" in mapped else np.zeros(1)
    if not (night > 0).any():
        stays, today = _reservations(mapped, columns | outcome, nights, nights)
        return _table(mapped, stays, today, hotel=True)
    mapped.notes.append(
        f"Each row is one night of a stay, the one in {mapped.columns['stay_date']}, and any "
        "amount is for that night."
    )
    mapped.leave_out((night < 0) | (night >= nights), "Not a night of the stay")
    columns |= outcome | {"night": night}
    stays, today = _reservations(mapped, columns, nights, np.ones(len(nights)))
    stays = stays.assign(
        arrival_date=stays["departure_date"],
        length_of_stay=stays["nights"],
        departure_date=stays["departure_date"] + pd.to_timedelta(stays.pop("night"), "D"),
        nights=1,
    )
    return _table(mapped, stays, today, hotel=True)


def flights(mapped: MappedSheet) -> pd.DataFrame:
    columns = _outcomes(mapped) | fields.departures(mapped)
    if "route" in mapped:
        columns |= _routed(mapped, columns["market"])
    one = np.ones(len(mapped.kept))
    return _table(mapped, *_reservations(mapped, columns, one, one), hotel=False)


def _routed(mapped: MappedSheet, markets: pd.Categorical) -> dict[str, pd.Categorical]:
    """Where some bookings connect, a market is named by its stops, since they give its legs."""
    cells = mapped.cells("route")
    stops = cells.texts.where(cells.matches(STOPS)).str.upper()
    stops = stops.str.replace(JOINT.pattern, "-", regex=True)
    if stops.isna().all():
        return {}
    routes = pd.Series(cells.spread(stops.to_numpy(object)), dtype="str")
    if not (stops.str.count("-") > 1).any():
        return {"route": pd.Categorical(routes)}
    mapped.notes.append(f"Each route in {mapped.columns['route']} is a market, named by its stops.")
    names = pd.Series(markets).astype("str")
    # What follows the stops, such as the airline, still tells markets apart.
    stated = "market" in mapped or "origin" in mapped
    rest = names.str.replace(rf"^{STOPS}\s*", "", regex=True) if stated else ""
    named = (routes + " " + rest).str.strip().fillna(names)
    return {"route": pd.Categorical(routes), "market": pd.Categorical(named)}


def _outcomes(mapped: MappedSheet) -> dict[str, np.ndarray]:
    """These come first, since a line that is no booking need not have a booking's cells."""
    if "purchased" in mapped:
        mapped.leave_out(mapped.share("purchased") != 1, "An offer that was not taken")
    status, lost = statuses.outcomes(mapped)
    return {"status": status, "lost": lost}


def _table(mapped: MappedSheet, stays: pd.DataFrame, today: int, *, hotel: bool) -> pd.DataFrame:
    """The reservations themselves, unless they have no booking dates."""
    stays = stays.reset_index(drop=True)
    mapped.first_sale = stays.iloc[stays["cancellation_date"].isna().argmax()]
    if not _is_dated(mapped):
        mapped.first_sale = mapped.first_sale.drop("booking_date")
        return _as_totals(mapped, replay(stays, today, hotel=hotel), today)
    mapped.today = today
    if stays["price"].notna().any():
        mapped.notes.append(
            "Prices are inferred: a day has the lowest price of the last earlier day with a sale."
        )
    return stays


def _is_dated(mapped: MappedSheet) -> bool:
    return "booking_date" in mapped or "days_before" in mapped


def _as_totals(mapped: MappedSheet, frame: pd.DataFrame, today: int) -> pd.DataFrame:
    """Without booking dates a list is one snapshot. No invented date is kept beside it."""
    mapped.notes.append(
        f"No column holds the booking date, so this is what was on the books on "
        f"{np.datetime64(today, 'D')}. Add later exports, and the pickup between them follows."
    )
    return frame.drop(columns=["price", "price_inferred"], errors="ignore").assign(opening=True)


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


def _guests(mapped: MappedSheet) -> np.ndarray:
    """The party of each row. An odd cell here is left empty, and costs no reservation."""

    def heads(name: str) -> np.ndarray:
        cells = mapped.cells(name)
        counts = cells.numbers.read(".")
        return cells.spread(np.where((counts >= 0) & (counts % 1 == 0), counts, np.nan))

    if "guests" in mapped:
        return heads("guests")
    children = np.nan_to_num(heads("children")) if "children" in mapped else 0
    return heads("adults") + children


def _units(mapped: MappedSheet, nights: np.ndarray) -> np.ndarray:
    """The rooms or seats of each row: as counted, or as listed, or else one."""
    if "bookings" in mapped:
        units = mapped.count("bookings", signed=True)
        seated = mapped.columns.keys().isdisjoint(("nights", "check_out", "week_nights"))
        if seated and "children" in mapped and means(mapped.columns["bookings"], "adults"):
            units = units + np.nan_to_num(mapped.count("children", required=False, signed=True))
        return units
    if "room_nights" in mapped and "stay_date" not in mapped:
        # Some systems show none for a cancelled stay.
        rooms = mapped.count("room_nights", required=False, signed=True) / np.maximum(nights, 1)
        return np.where(np.nan_to_num(rooms) == 0, 1, rooms)
    units = np.ones(len(mapped.kept))
    for name in (name for name in ("room_list", "room_type") if name in mapped):
        cells = mapped.cells(name)
        items = cells.texts.str.count(ROOM_SEPARATOR).to_numpy() + 1
        # "Double, sea view" is one room, so a type counts only where it is also listed alone.
        alone = set(cells.texts[items == 1])
        if name == "room_type" and (items > 1).any():
            parts = cells.texts.str.split(r"\s*[,;|+]\s*", regex=True)
            listed = parts.map(lambda types, alone=alone: alone >= {*types} or len({*types}) == 1)
            items = np.where(listed, items, 1)
        if (items > 1).any() and (units == 1).all():
            mapped.notes.append(f"A row counts as many rooms as {mapped.columns[name]} lists.")
        units = np.maximum(units, cells.spread(items))
    if (units == 1).all():
        mapped.notes.append("No column counts rooms or seats, so each row is one.")
    return units


def _reservations(
    mapped: MappedSheet, columns: dict, nights: np.ndarray, billed: np.ndarray
) -> tuple[pd.DataFrame, int]:
    """The table of reservations, and the list's last day. A total is for `billed` nights."""
    arrival = columns["departure_date"]
    if not _is_dated(mapped):
        mapped.columns = {n: h for n, h in mapped.columns.items() if n not in TIMING}
    lead = fields.days_before(mapped, arrival, "booking_date")
    units = _units(mapped, billed)
    stated = {"bookings": units, "nights": nights, "lead": lead if _is_dated(mapped) else 0}
    mapped.listed = pd.DataFrame(stated)[mapped.kept]
    booked = arrival - (np.maximum(lead, 0) if _is_dated(mapped) else lead)
    price = amounts.rates(mapped, billed, units)
    if "room_type" in mapped:
        types = mapped.cells("room_type")
        coded = types.spread(types.matches(PSEUDO_CODE)) & ~(price > 0)
        mapped.leave_out(coded | types.spread(types.matches(PSEUDO_ROOM)), "A pseudo room")
    _note_repeats(mapped)
    columns = columns | {"nights": nights, "bookings": units, "booking_date": booked}
    columns |= {"price": price} | _labels(mapped)
    if "capacity" in mapped:
        columns["capacity"] = mapped.count("capacity", required=False)
    if (today := mapped.as_of()) is not None:
        mapped.leave_out(booked > today, "Booked after the day of the export")
    stays = ledgers.settled(mapped, fields.table(mapped, columns))
    if stays.empty:
        raise InputError("The file holds refunds, and none of the sales that they refund.")
    stays = fields.with_cabins_added(mapped, _without_impossible_prices(mapped, stays))
    stays, today = _with_cancellations(mapped, stays, today, made=arrival - lead)
    for name in "departure_date", "booking_date", "cancellation_date":
        days = stays[name]
        stays[name] = pd.Series(as_dates(days.fillna(0)), stays.index).mask(days.isna())
    day = np.datetime64(today, "D")
    mapped.notes.append(f"The list runs to {day}. Later dates count as still on sale.")
    return with_dates(stays.astype({"nights": int}), today), today


def _with_cancellations(
    mapped: MappedSheet, stays: pd.DataFrame, today: int | None, made: np.ndarray
) -> tuple[pd.DataFrame, int]:
    """In place of `status` and `lost`. Also the day of the export.

    `made` is the booking date as each line of the sheet states it, even after its arrival.
    """
    status = stays["status"].to_numpy("U9")
    lost, arrival, booked, nights = (
        stays[name].to_numpy() for name in ("lost", "departure_date", "booking_date", "nights")
    )
    gone = np.isin(status, ("cancelled", "no-show"))
    # The export is no older than the last thing that it knows to have happened.
    passed = np.select(
        [status == "left", np.isin(status, ("arrived", "no-show"))],
        [arrival + nights - 1, arrival],
        booked,
    )
    known = np.fmax(passed, np.where(gone, lost, np.nan))
    mistyped = np.fmax(made[stays.index], np.where(gone, lost, np.nan)) > arrival + LONGEST_STAY
    latest = last_day(booked if mistyped.all() else known[~mistyped])
    if today is None:
        today = latest
        _note_strays(mapped, stays.index[known > today], today)
        booked = np.minimum(booked, today)
        stays = stays.assign(booking_date=booked)
    latest = known[known <= today].max(initial=latest)
    lost = np.where(mistyped | (lost > latest), np.nan, lost)
    stays = stays.drop(columns=["status", "lost"]).assign(no_show=status == "no-show")
    if (undated := (status == "cancelled") & np.isnan(lost)).any() and _is_dated(mapped):
        stays["undated"] = undated
        mapped.notes.append(
            f"{undated.sum():,} cancellations have no date. Each is given one between its booking "
            "and its arrival, at the pace that the list itself shows, so that past and future "
            "dates can be compared. Totals are exact, but cancellations by day are estimates."
        )
    lost = np.maximum(np.where(np.isnan(lost), np.minimum(arrival, latest), lost), booked)
    return stays.assign(cancellation_date=np.where(gone & (lost <= today), lost, np.nan)), today


def _note_strays(mapped: MappedSheet, rows: pd.Index, today: int) -> None:
    if len(lines := mapped.sheet.lines[rows]):
        mapped.faults.append(
            f"A date lies far beyond all others on {len(lines):,} of the lines, first on line "
            f"{lines[0]}. The line counts, but as of {np.datetime64(today, 'D')} at the latest."
        )


def _without_impossible_prices(mapped: MappedSheet, stays: pd.DataFrame) -> pd.DataFrame:
    price = stays["price"]
    usual = price.where(price > 0).groupby(stays["market"], observed=True).transform("median")
    faults = {
        "negative": price < 0,
        f"absurd, at over {IMPOSSIBLE_PRICE} times the usual,": price > IMPOSSIBLE_PRICE * usual,
    }
    for fault, wrong in faults.items():
        if len(lines := mapped.sheet.lines[stays.index[wrong]]):
            header = mapped.columns.get("price") or mapped.columns["total"]
            mapped.faults.append(
                f"{header} is {fault} on {len(lines):,} of the lines, first on line {lines[0]}. "
                "The booking counts, but not its price."
            )
            price = price.mask(wrong)
    return stays.assign(price=price)


def _labels(mapped: MappedSheet) -> dict[str, pd.Categorical]:
    """What the books can be split by, and a digest of the reference. Free text is not kept."""
    found = {}
    for name in (name for name in (*SPLITS, "rate_plan") if name in mapped):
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
    if any(means(header, "reference person") for header in mapped.sheet.headers):
        firsts = distinct(cells.identities for cells in mapped.sheet.columns.values())[1]
        if len(again := np.delete(mapped.sheet.lines, firsts)):
            mapped.notes.append(
                f"{len(again):,} of the lines repeat an earlier one in every cell, first line "
                f"{again[0]}. Each counts: remove them if they were exported twice."
            )
