"""Tell a sheet's layout from its content, and map its columns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading import headers as words
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.dates import ORDERS
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.headers import SPELLINGS, day_columns, keys, match, spelled
from rmcore.reading.layouts import booking_counts, lists, reservations
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.tables.ordering import distinct


@dataclass(frozen=True)
class Layout:
    name: str
    kind: str
    convert: Callable[[MappedSheet], pd.DataFrame]
    needs: str  # Each word is needed, and any of its parts between bars will do.
    takes: str = ""
    spellings: Mapping[str, str] | None = None  # Where they differ from the usual ones.

    @property
    def fields(self) -> dict[str, str]:
        names = re.findall(r"\w+", f"{self.needs} {self.takes}")
        return {name: (self.spellings or {}).get(name, SPELLINGS[name]) for name in names}


MARKET = "market origin destination carrier direction cluster"
DEPARTURE = f"weekday departure_time {MARKET}"
OUTCOME = "status status_date cancellation_date cancelled no_show"
STAY = f"{words.STAY_DATE} {words.ARRIVAL} departuredate date"
TAKEN = {"snapshot_date": f"{SPELLINGS['snapshot_date']} date"}  # Once departure has its own.
LAYOUTS = {
    layout.name: layout
    for layout in (
        Layout("itineraries", "itineraries", lists.itineraries, "route fare_class fare demand"),
        Layout(
            "hotel reservations",
            "snapshots",
            reservations.hotel,
            "departure_date booking_date|days_before nights|check_out|week_nights",
            f"weekend_nights stay_date bookings price total {OUTCOME} market fare_class capacity "
            "reference segment channel room_type",
            {
                "departure_date": f"{words.ARRIVAL} date",
                "bookings": "rooms norooms roomcount roomsbooked roomssold roomqty units nounits "
                "quantity qty anzahlzimmer zimmeranzahl zimmer chambres habitaciones camere",
                "price": f"adr averagepriceperroom {words.AVERAGE_PRICE} {words.PRICE}",
                "market": f"{words.HOTEL} market",
                "fare_class": "fareclass rateclass",
            },
        ),
        Layout(
            "flight reservations",
            "snapshots",
            reservations.flights,
            "departure_date booking_date|days_before",
            f"flight fare_class {DEPARTURE} bookings price total {OUTCOME} capacity "
            "reference segment channel cabin",
            {
                "bookings": f"{words.COUNT} partysize noinparty nip",
                "segment": "marketsegment customersegment",
            },
        ),
        Layout(
            "snapshots",
            "snapshots",
            booking_counts.long,
            "departure_date|flight days_before|snapshot_date bookings|on_hand",
            f"fare_class {DEPARTURE} cancellations no_shows price revenue open closed capacity "
            "seats_left bid_price opening days_covered price_inferred incomplete",
            TAKEN,
        ),
        Layout(
            "booking matrix",
            "snapshots",
            booking_counts.matrix,
            "departure_date|flight",
            f"fare_class {DEPARTURE} price capacity",
        ),
        Layout(
            "policy matrix", "policy", booking_counts.policy, "departure_date|flight", DEPARTURE
        ),
        Layout(
            "rate shop",
            "rates",
            lists.rates,
            "hotel departure_date days_before|snapshot_date price",
            "open closed",
            TAKEN | {"departure_date": STAY, "price": words.PRICE},
        ),
        Layout(
            "rate grid",
            "rates",
            lists.rate_grid,
            "departure_date days_before|snapshot_date",
            "weekday",
            TAKEN | {"departure_date": STAY},
        ),
        Layout("choices", "choices", lists.choices, "period product bookings", "open closed"),
        Layout("fares", "fares", lists.fares, "fare_class fare", f"net {MARKET}"),
        Layout(
            "legs",
            "legs",
            lists.legs,
            "leg|origin leg|destination capacity",
            spellings={"capacity": f"{SPELLINGS['capacity']} seats"},
        ),
        Layout("events", "events", lists.events, "date name", "end_date market"),
    )
}
POLICY_NAME = r"(?i)polic|(lowest|open).?(open|class)"


@dataclass(frozen=True)
class Plan:
    layout: Layout
    columns: dict[str, str]  # Our names, to the file's.
    missing: list[str]


def recognise(
    sheet: Sheet, name: str, kind: str | None, layout: str | None, chosen: Mapping[str, str | None]
) -> Plan:
    """The first layout that fits, or else the nearest with what it is `missing`."""
    options = [
        option
        for option in LAYOUTS.values()
        if kind in (None, option.kind, option.name) and layout in (None, option.name)
    ]
    if not options:
        kinds = ", ".join(dict.fromkeys(option.kind for option in LAYOUTS.values()))
        raise InputError(
            f"{layout or kind!r} does not fit. Kinds are {kinds}. Layouts are {', '.join(LAYOUTS)}."
        )
    chosen = {field: header and _header(sheet, header) for field, header in chosen.items()}
    named = {field for field, header in chosen.items() if header}
    if not (able := [option for option in options if named <= option.fields.keys()]):
        nearest = min(options, key=lambda option: len(named - option.fields.keys()))
        raise InputError(
            f"columns names {', '.join(sorted(named - nearest.fields.keys()))}, but the names for "
            f"{nearest.name} are {', '.join(nearest.fields)}."
        )
    plans = {option.name: _plan(option, sheet, chosen) for option in LAYOUTS.values()}
    likely = _likely_layouts(plans, sheet, name) if len(able) > 1 else set()
    fitting = [plans[option.name] for option in able if option.name in likely]
    nearest_plan = min(fitting or [plans[option.name] for option in able], key=_distance)
    unknown = nearest_plan.missing and not nearest_plan.columns and LAYOUTS["snapshots"] in able
    return plans["snapshots"] if unknown else nearest_plan


def _distance(plan: Plan) -> tuple[bool, float]:
    return (True, len(plan.missing) - len(plan.columns) / 2) if plan.missing else (False, 0)


def could_be_policy(sheet: Sheet, plan: Plan) -> bool:
    """Small numbers that never reach 0, and step down toward departure, may be classes."""
    if plan.layout.name != "booking matrix" or "fare_class" in plan.columns:
        return False
    days = day_columns(sheet.headers)
    cells = Cells.stacked([sheet.columns[h] for h in sorted(days, key=days.__getitem__)])
    grid = cells.spread(cells.numbers.point).reshape(len(days), -1)
    if ((grid < 1) | (grid > 26) | (grid % 1 > 0)).any():
        return False
    steps = np.diff(grid, axis=0)
    return (steps > 0).sum() > 2 * (steps < 0).sum()


def _header(sheet: Sheet, given: str) -> str:
    alike = (header for header in sheet.headers if keys(header)[0] == keys(str(given))[0])
    if header := given if given in sheet.columns else next(alike, None):
        return header
    raise InputError(f"There is no column {given!r}. Found: {', '.join(sheet.headers[:40])}.")


def _plan(layout: Layout, sheet: Sheet, chosen: Mapping[str, str | None]) -> Plan:
    fields = layout.fields
    headers = [header for header in sheet.headers if not _is_rate_plan(header, sheet)]
    if "booking_date" in fields and any(_counts_booked(header, sheet) for header in headers):
        fields["booking_date"] = words.BOOKED_ON
    columns = match(fields, headers, {name: h for name, h in chosen.items() if name in fields})
    if "status_date" in fields:
        _settle_list(sheet, columns, set(chosen))
    if {"bookings", "on_hand"} <= columns.keys():
        by_choice = "bookings" in chosen or columns["bookings"] == "bookings"
        del columns["on_hand" if by_choice and "on_hand" not in chosen else "bookings"]
    if columns.get("open", "open") != "open" and not chosen.get("open"):
        # "Available" can also count what is left, and "Status" can be about anything.
        cells = sheet.columns[columns["open"]]
        worded = cells.matches(f"{YES}|{NO}|{booking_counts.OPEN}|{booking_counts.CLOSED}")
        if (worded | cells.missing | (cells.numbers.read(".") <= 1)).mean() < 0.8:
            del columns["open"]
    if "matrix" in layout.name and "departure_date" not in columns.keys() | chosen.keys():
        unnamed = (header for header in sheet.headers[:4] if header not in columns.values())
        if date := next((h for h in unnamed if sheet.columns[h].dated.mean() > 0.5), None):
            columns["departure_date"] = date
    if "departure_date" not in columns:
        columns.pop("snapshot_date", None)
    needs = [need.split("|") for need in layout.needs.split()]
    missing = (need[0] for need in needs if columns.keys().isdisjoint(need))
    return Plan(layout, columns, list(dict.fromkeys(missing)))


def _is_rate_plan(header: str, sheet: Sheet) -> bool:
    """In some systems "Rate" names the plan, and the price is elsewhere."""
    return spelled(header, "rate tarif") and np.isnan(sheet.columns[header].numbers.read(".")).all()


def _counts_booked(header: str, sheet: Sheet) -> bool:
    """A column called Booked holds a date in some systems, and a count in others."""
    return spelled(header, "booked") and not sheet.columns[header].dated.any()


def _settle_list(sheet: Sheet, columns: dict[str, str], chosen: set[str]) -> None:
    """Correct a reservation list's mapping where the cells say more than the headers."""
    if "status" not in columns.keys() | chosen:
        free = (header for header in sheet.headers if header not in columns.values())
        if status := next((h for h in free if _holds_statuses(sheet.columns[h])), None):
            columns["status"] = status
    if not columns.keys() & {"nights", "check_out"}:
        return
    if "bookings" in columns.keys() - chosen:  # Or the number on the door.
        cells = sheet.columns[columns["bookings"]]
        usual = np.median(cells.spread(np.nan_to_num(cells.numbers.point)))
        if usual >= (5 if spelled(columns["bookings"], "zimmer") else 100):
            del columns["bookings"]
    if not chosen & {"price", "total"} and _is_total(sheet, columns):
        columns["total"] = columns.pop("price")


def _holds_statuses(cells: Cells) -> bool:
    """Cancellations must not count as bookings for want of a known header."""
    cancelled = "(?i)cancel+(ed|ad[ao]).*|cxld?|refunded|voided|storniert|an+ul.*"
    if len(cells.texts) > 20 or not cells.says(cancelled).any():
        return False
    return cells.says("(?i)" + "|".join(reservations.STATUSES.values())).sum() > 1


def _is_total(sheet: Sheet, columns: dict[str, str]) -> bool:
    """Whether a bare "Price" clearly grows in step with the nights, as no nightly rate does."""
    if "total" in columns or not spelled(columns.get("price", ""), words.BARE_PRICE):
        return False
    cells = {name: sheet.columns[header] for name, header in columns.items()}
    if "nights" in cells:
        nights = cells["nights"].spread(cells["nights"].numbers.point)
    elif {"check_out", "departure_date"} <= cells.keys():
        end, start = cells["check_out"], cells["departure_date"]
        spans = (end.spread(end.days[o]) - start.spread(start.days[o]) for o in ORDERS)
        nights = min(spans, key=lambda span: (~((span >= 0) & (span < 28))).sum())
    else:
        return False
    price = cells["price"].spread(cells["price"].numbers.read("."))
    usable = (nights > 0) & (price > 0)
    x, y = np.log(nights[usable]), np.log(price[usable])
    if len(x) < 4 or np.ptp(x) == 0:
        return False
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    error = np.sqrt(covariance[0, 0])
    return slope > 0.6 and slope > 3 * error


def _likely_layouts(plans: dict[str, Plan], sheet: Sheet, name: str) -> set[str]:
    """What tells apart the layouts that have columns in common."""
    spelt = {key for header in sheet.headers for key in keys(header)}

    def has(*spellings: str) -> bool:
        """Each argument is one of our names, or a list of spellings."""
        return any(not spelt.isdisjoint(SPELLINGS.get(s, s).split()) for s in spellings)

    mapped = {layout: plan.columns.keys() for layout, plan in plans.items()}
    timed = has("days_before", "snapshot_date")
    counted = has("bookings", "on_hand")
    days = day_columns(sheet.headers)
    if timed and (counted or 0 not in days.values()):
        days = {}
    booked = "booking_date" in mapped["flight reservations"]
    shopped = has(words.TAKEN_ON, words.SHOPPED_ON) and not booked
    flown = has("flight", "carrier", "pnr destination route")
    listed = not shopped and _is_list(plans["flight reservations"], sheet, has)
    arrives = not flown and (has(words.ARRIVAL) or (listed and has("nights")))
    lasts = not mapped["hotel reservations"].isdisjoint(("nights", "check_out", "week_nights"))
    rivals = "hotel" in mapped["rate shop"] and not counted and not listed
    rivals = rivals and len(sheet.columns[plans["rate shop"].columns["hotel"]].texts) > 2
    labels = sum(sheet.columns[header].matches("[A-Za-z]").any() for header in days)
    policy = not has("fare_class") and bool(re.search(POLICY_NAME, name) or 2 * labels > len(days))
    hotels = [] if days or counted or has("price") else lists.hotel_columns(sheet, set())
    plain = not (timed or days or has(words.FLIGHT_DATE))
    likely = {
        "itineraries": has("demand") and not timed,
        "hotel reservations": arrives and (listed or (lasts and not shopped and not rivals)),
        "flight reservations": listed and not arrives,
        "snapshots": not days and (timed or not has("product roomtype period open")),
        "booking matrix": days and not policy,
        "policy matrix": days and policy,
        "rate shop": "hotel" in mapped["rate shop"]
        and not has("bookings pax sold roomssold", words.NEW, "on_hand"),
        "rate grid": len(hotels) > (0 if has(words.SHOPPED_ON) else 1),
        "choices": not timed and has("product roomtype period", "open", "closed"),
        "fares": plain and not has("bookings pax"),
        "legs": plain and not has("bookings pax"),
        "events": not (timed or counted or days or has("price", words.RESERVATION_ID)),
    }
    return {layout for layout, fits in likely.items() if fits}


def _is_list(plan: Plan, sheet: Sheet, has: Callable[..., bool]) -> bool:
    """Whether each row is one reservation, and not one day's count."""
    if has("cancellation_date", "iscancelled"):
        return True
    if "status" in plan.columns:
        statuses = "|".join(reservations.STATUSES.values())
        if sheet.columns[plan.columns["status"]].matches(f"(?i){statuses}").any():
            return True
    named = has(words.RESERVATION_ID)
    booked = "booking_date" in plan.columns
    if "bookings" not in plan.columns:
        return (named or booked) and not has("on_hand", words.NEW)
    header = plan.columns["bookings"]
    if (sheet.columns[header].numbers.point == 0).any() or not (named or booked):
        return False
    if named and not spelled(header, "bookings"):
        return True
    return _has_repeats(plan, sheet) or (booked and _is_sparse(plan, sheet))


def _has_repeats(plan: Plan, sheet: Sheet) -> bool:
    """Whether many rows share a departure and a booking date, as only single bookings do."""
    values = ("bookings", "price", "total", "capacity", "cancelled", "no_show", "reference")
    key = [sheet.columns[h].identities for name, h in plan.columns.items() if name not in values]
    if (groups := len(distinct(key)[1])) == len(sheet.lines):
        return False
    return groups < len(distinct(cells.identities for cells in sheet.columns.values())[1])


def _is_sparse(plan: Plan, sheet: Sheet) -> bool:
    """Whether the counts are those of single parties, and most days have no row."""
    if "departure_date" not in plan.columns or len(sheet.lines) < 10:
        return False
    count, departure, booked = (
        sheet.columns[plan.columns[name]] for name in ("bookings", "departure_date", "booking_date")
    )
    if not np.median(count.spread(np.nan_to_num(count.numbers.point))) <= 2:
        return False
    leads = (departure.spread(departure.days[o]) - booked.spread(booked.days[o]) for o in ORDERS)
    days = len(np.unique(min(leads, key=lambda lead: (~(lead >= 0)).sum())))
    return len(sheet.lines) < 0.7 * days * len(departure.texts)
