"""Tell a sheet's layout from its content, and map its columns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables import dates
from rmcore.tables import headers as words
from rmcore.tables.cells import Cells
from rmcore.tables.headers import SPELLINGS, day_columns, keys, match, spelled
from rmcore.tables.layouts import counts, lists, reservations
from rmcore.tables.numbers import Numbers
from rmcore.tables.series import distinct
from rmcore.tables.sheet import Sheet
from rmcore.tables.source import Source


@dataclass(frozen=True)
class Layout:
    name: str
    kind: str
    convert: Callable[[Source], pd.DataFrame]
    needs: str  # Each word is needed, and any of its parts between bars will do.
    takes: str = ""
    spellings: Mapping[str, str] | None = None  # Where they differ from the usual ones.

    @property
    def fields(self) -> dict[str, str]:
        names = re.findall(r"\w+", f"{self.needs} {self.takes}")
        return {name: (self.spellings or {}).get(name, SPELLINGS[name]) for name in names}


MARKET = "market origin destination carrier direction cluster"
DATE = "departure_date|day"
DEPARTURE = f"year month weekday departure_time {MARKET}"
OUTCOME = "status status_date cancellation_date cancelled no_show"
STAY = f"{words.STAY_DATE} {words.ARRIVAL} departuredate date"
LAYOUTS = {
    layout.name: layout
    for layout in (
        Layout("itineraries", "itineraries", lists.itineraries, "route fare_class fare demand"),
        Layout(
            "hotel reservations",
            "snapshots",
            reservations.hotel,
            f"{DATE} booking_date|days_before nights|check_out|week_nights",
            f"year month weekend_nights bookings price total {OUTCOME} market fare_class capacity",
            {
                "departure_date": f"{words.ARRIVAL} staydate",
                "bookings": "rooms norooms roomcount roomsbooked units quantity qty zimmer",
                "price": f"adr averagepriceperroom {words.AVERAGE_PRICE} {words.PRICE}",
                "market": f"{words.HOTEL} market",
                "fare_class": "fareclass rateclass",
            },
        ),
        Layout(
            "flight reservations",
            "snapshots",
            reservations.flights,
            f"{DATE} booking_date|days_before",
            f"flight fare_class {DEPARTURE} bookings price total {OUTCOME} capacity",
            {"bookings": f"{words.COUNT} partysize"},
        ),
        Layout(
            "snapshots",
            "snapshots",
            counts.long,
            f"{DATE}|flight days_before|snapshot_date bookings|on_hand",
            f"fare_class {DEPARTURE} cancellations no_shows price revenue open closed capacity "
            "bid_price opening days_covered price_inferred incomplete",
        ),
        Layout(
            "booking matrix",
            "snapshots",
            counts.matrix,
            f"{DATE}|flight",
            f"fare_class {DEPARTURE} price capacity",
        ),
        Layout("policy matrix", "policy", counts.policy, f"{DATE}|flight", DEPARTURE),
        Layout(
            "rate shop",
            "rates",
            lists.rates,
            f"hotel {DATE} days_before|snapshot_date price",
            "year month open closed",
            {"departure_date": STAY, "price": words.PRICE},
        ),
        Layout(
            "rate grid",
            "rates",
            lists.rate_grid,
            f"{DATE} days_before|snapshot_date",
            "year month weekday",
            {"departure_date": STAY},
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
POLICY_NAME = r"(?i)polic|lowest|availab|open.?class|control"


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
    plans = [_plan(option, sheet, chosen) for option in able]
    if len(plans) == 1:
        return plans[0]
    likely = [plan for plan in plans if _is_likely(plan, sheet, name, insisted=kind is not None)]
    # A file that lacks only its snapshot's date can still be read, once that is given.
    return min(
        likely or plans,
        key=lambda plan: (
            (bool(plan.missing), len(plan.missing) - len(plan.columns) / 2)
            if plan.missing
            else (False, 0)
        ),
    )


def could_be_policy(sheet: Sheet, plan: Plan) -> bool:
    """Small numbers that never reach 0, and step down toward departure, may be classes."""
    if plan.layout.name != "booking matrix" or "fare_class" in plan.columns:
        return False
    days = day_columns(sheet.headers)
    cells = Cells.stacked([sheet.columns[h] for h in sorted(days, key=days.__getitem__)])
    grid = cells.spread(Numbers.of(cells.texts).point).reshape(len(days), -1)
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
    parts = match(
        {n: fields[n] for n in ("year", "month", "day") if n in fields}, sheet.headers, {}
    )
    split = len(parts) == 3 and sheet.columns[parts["day"]].matches(r"\d\d?(\.0)?").mean() > 0.5
    rest = {n: spellings for n, spellings in fields.items() if n not in ("year", "month", "day")}
    free = {n: h for n, h in parts.items() if split and h not in chosen.values()}
    columns = match(rest, sheet.headers, free | {n: h for n, h in chosen.items() if n in fields})
    if "departure_date" in columns or not {"year", "month", "day"} <= columns.keys():
        columns = {n: h for n, h in columns.items() if n not in ("year", "month", "day")}
    if {"bookings", "on_hand"} <= columns.keys():
        by_choice = "bookings" in chosen or columns["bookings"] == "bookings"
        del columns["on_hand" if by_choice and "on_hand" not in chosen else "bookings"]
    if "open" in columns and not chosen.get("open"):  # "Available" can also count what is left.
        numbers = np.nan_to_num(Numbers.of(sheet.columns[columns["open"]].texts).point)
        if np.median(numbers) > 1:
            del columns["open"]
    if "matrix" in layout.name and not columns.keys() & {"departure_date", "day", "flight"}:
        header, cells = next(iter(sheet.columns.items()))
        if not np.isnan(list(dates.days(cells.texts.head(5)).values())).all():
            columns["departure_date"] = header
    if "departure_date" not in columns and "day" not in columns and layout.name == "snapshots":
        columns.pop("snapshot_date", None)
    needs = [need.split("|") for need in layout.needs.split()]
    return Plan(layout, columns, [need[0] for need in needs if columns.keys().isdisjoint(need)])


def _is_likely(plan: Plan, sheet: Sheet, name: str, *, insisted: bool) -> bool:
    """What tells layouts apart that have columns in common."""

    def has(spellings: str) -> bool:
        return any(spelled(header, spellings) for header in sheet.headers)

    def has_field(*names: str) -> bool:
        return any(has(SPELLINGS[name]) for name in names)

    mapped, layout = plan.columns.keys(), plan.layout.name
    timed = has_field("days_before", "snapshot_date")
    counted = has_field("bookings", "on_hand")
    listed = has(words.RESERVATION_ID) or has_field("cancellation_date") or has("iscancelled")
    shopped = has(f"{words.TAKEN_ON} {words.SHOPPED_ON}") and "booking_date" not in mapped
    days = {} if timed else day_columns(sheet.headers)
    if layout == "hotel reservations":
        stays = bool(mapped & {"nights", "check_out", "week_nights"})
        return stays and not shopped and not has("flight flightno flightid pnr carrier airline")
    if layout == "flight reservations":
        if "status" in mapped:
            statuses = "|".join(reservations.STATUSES.values())
            listed |= sheet.columns[plan.columns["status"]].matches(f"(?i){statuses}").any()
        if shopped or has_field("on_hand") or has(words.NEW):
            return False
        return listed or ("booking_date" in mapped and (not counted or _has_repeats(plan, sheet)))
    if layout == "snapshots":
        return not days and (timed or not has("product roomtype period open"))
    if "matrix" in layout:
        labels = sum(sheet.columns[header].matches("[A-Za-z]").any() for header in days)
        policy = "fare_class" not in mapped and not has_field("fare_class")
        policy = policy and bool(re.search(POLICY_NAME, name) or 2 * labels > len(days))
        return bool(days) and (insisted or policy == (layout == "policy matrix"))
    if layout == "rate shop":
        return "hotel" in mapped and (insisted or not has(f"bookings {SPELLINGS['on_hand']}"))
    if layout == "rate grid":
        hotels = [] if counted or has_field("price") else lists.hotel_columns(sheet, set())
        return len(hotels) > (0 if insisted or has(words.SHOPPED_ON) else 1)
    if layout == "choices":
        return not timed and (has("product roomtype period") or bool(mapped & {"open", "closed"}))
    if layout == "itineraries":
        return "demand" in mapped and not timed
    if layout == "events":
        return not (timed or counted or days or has_field("price") or has(words.RESERVATION_ID))
    return not (timed or days or has(words.FLIGHT_DATE) or (counted and layout == "fares"))


def _has_repeats(plan: Plan, sheet: Sheet) -> bool:
    """Whether many rows share a departure and a booking date, as only single bookings do."""
    values = ("bookings", "price", "total", "capacity", "cancelled", "no_show")
    key = [sheet.columns[h].codes for name, h in plan.columns.items() if name not in values]
    if (groups := len(distinct(key)[1])) == len(sheet.lines):
        return False
    return groups < len(distinct(cells.codes for cells in sheet.columns.values())[1])
