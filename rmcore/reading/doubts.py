"""Unused columns that could change the totals. They are asked about, with no answer chosen."""

from collections.abc import Mapping

import numpy as np

from rmcore.reading.assignment import LIKE_ROUTE, Columns, cancels, is_missed, is_personal
from rmcore.reading.forms.content import FEW_STATUSES, MOSTLY, Content
from rmcore.reading.forms.sheet import MOST_JUDGED, Sheet
from rmcore.reading.layouts.catalogue import FIELDS, Layout
from rmcore.reading.layouts.curves import names_parts
from rmcore.reading.numbered_headers import date_columns, day_columns
from rmcore.reading.terms import (
    Fit,
    is_comparison,
    is_foreign,
    is_known,
    is_unwanted,
    matches,
    means,
)
from rmcore.reading.words import PHRASES, UNKNOWN, cell_pattern, mentions
from rmcore.tables import currencies

MOST_DOUBTS = 12
USUAL_PARTY = 10  # Most reservations have no more rooms or seats.
FEW_ROOMS = 5
LEAST_PRICE = 10
LONGEST_USUAL_STAY = 21
LEAST_PART = 0.4  # Of a total, for the rooms.
LAST_STEP = 0.25  # Of the last total. The final count is seldom further from it.


def doubts(layout: Layout, sheet: Sheet, columns: Columns, guesses: Columns) -> dict[str, str]:
    """Each such header, with the field that it may hold. A guess does not rule out another."""
    taken = {*columns.values(), *guesses.values()}
    taken |= {*day_columns(sheet.headers), *date_columns(sheet.headers)}
    doors = columns.get("room_list")
    if doors and means(doors, "units") and sheet.content(doors).median < FEW_ROOMS:
        taken.remove(doors)  # One word for a room and for rooms, over numbers that could be either.
    settled = {name: header for name, header in {**guesses, **columns}.items() if header}
    missed = [name for name in layout.weighty.split() if is_missed(layout, name, columns)]
    found = {}
    for header in sheet.besides(taken)[:MOST_JUDGED]:
        for name in missed:
            suspect = _is_suspect(layout, sheet, name, header)
            suspect = suspect and _looks_like(layout, sheet.content(header), name)
            suspect = suspect and not is_personal(layout, sheet, name, header)
            if suspect and _would_matter(name, sheet, settled, header):
                found[header] = name
                break
        else:
            found |= _rooms_part(layout, sheet, columns, header)
    return dict(list(found.items())[:MOST_DOUBTS])


def _rooms_part(layout: Layout, sheet: Sheet, columns: Columns, header: str) -> dict[str, str]:
    """A total can include meals, and then the amount for the rooms alone stands beside it."""
    whole, name = ("revenue", "revenue") if layout.kind == "budget" else ("total", "price")
    total = columns.get(whole)
    if not total or mentions(total, "room rooms stay") or columns.get("price"):
        return {}
    named = name in matches(header) or name == "revenue"
    if not (named and mentions(header, f"{UNKNOWN} room rooms stay")) or is_unwanted(header):
        return {}
    part = sheet.content(header).figures
    all_ = sheet.content(total).figures
    return {header: name} if ((part > LEAST_PART * all_) & (part < all_)).mean() > 0.5 else {}


def _is_suspect(layout: Layout, sheet: Sheet, name: str, header: str) -> bool:
    meant = matches(header, layout.ignoring)
    if any(meant[term].fit > Fit.BUT_FOR_BRACKETS for term in meant.keys() & layout.fields[name]):
        return True
    if name == "bookings" and means(header, "door") and means(header, "units"):
        return True
    if name == "booking_date" and mentions(header, UNKNOWN):  # Without it, much is lost.
        return not is_unwanted(header) and not is_known(header)
    if is_comparison(header):
        return layout.kind == "budget" and not is_unwanted(header, but="budget")
    if name == "status" and not is_unwanted(header) and cancels(sheet.content(header)):
        return True
    return is_foreign(header) or name in ("stay_date", "room_list", "open")


def _looks_like(layout: Layout, content: Content, name: str) -> bool:
    """Whether the cells could be those of the field."""
    if FIELDS[name].holds == "date":  # Only the cancelled have a date of cancellation.
        gaps = content.has_gaps == (name == "cancellation_date") or name == "end_date"
        return content.calendar and gaps
    if content.calendar:
        return False
    count = content.whole and not content.serial and content.numbers.min() >= 0
    match name:
        case "price" | "total" | "revenue":
            return not content.serial and content.median >= LEAST_PRICE
        case "bookings" if layout.lists_reservations:
            return count and content.numbers.min() >= 1 and content.median <= USUAL_PARTY
        case "bookings" | "weekend_nights":
            return count
        case "cancellations":
            return count and content.median <= USUAL_PARTY
        case "days_before":
            return content.whole and not content.serial
        case "final":
            return content.numeric
        case "open":
            return content.flag or content.share_between(0, 1) == 1
        case "status":
            few = content.worded and len(content.labels) <= FEW_STATUSES
            return few and not content.share(cell_pattern("channel"))
        case "market":
            return content.share(f"{LIKE_ROUTE}|.*{PHRASES['hotel']}.*") >= MOSTLY
        case "currency":
            return content.share("|".join(currencies.USUAL)) >= MOSTLY
        case "room_list":
            return content.share(r"\d+([,;] +\d+)+") > 0
    return content.flag


def _would_matter(name: str, sheet: Sheet, columns: Mapping[str, str], header: str) -> bool:
    content = sheet.content(header)
    if name == "days_before":  # A report of one day has each date once.
        return content.varies and ("departure_date" not in columns or _repeated(sheet, columns) > 0)
    if name == "final":
        return content.varies and _ends_the_curves(sheet, content)
    if name == "weekend_nights":
        return "week_nights" in columns
    if name == "purchased":  # An offer that was not taken shares its dates with one that was.
        return content.varies and _repeated(sheet, columns) >= MOSTLY
    if name == "stay_date":
        return _repeated(sheet, columns) > 1 - MOSTLY and _is_night(sheet, columns, header)
    if name == "status" and "cancellation_date" in columns:
        return _marks_the_cancelled(content, sheet.content(columns["cancellation_date"]))
    several = name == "bookings" and content.median > 1
    return content.varies or several or FIELDS[name].holds == "date"


def _ends_the_curves(sheet: Sheet, content: Content) -> bool:
    """Whether the figures lie close to those of a matrix's last snapshot."""
    days = day_columns(sheet.headers)
    last = sheet.content(min(days, key=days.__getitem__)) if days else None
    return last is not None and np.isclose(content.figures, last.figures, LAST_STEP).mean() > MOSTLY


def _marks_the_cancelled(labels: Content, dates: Content) -> bool:
    """Whether the dated rows have labels of their own, and the others more than one."""
    dated = dates.by_row(dates.cells.dated)
    label = labels.by_row(np.arange(len(labels.cells.texts)))
    others = set(label[~dated])
    return bool(dated.any()) and len(others) > 1 and others.isdisjoint(label[dated])


def _repeated(sheet: Sheet, columns: Mapping[str, str]) -> float:
    """Of the rows, the share that have the dates and the reference of another."""
    if "departure_date" not in columns:
        return 0
    names = ("departure_date", "booking_date", "days_before", "reference")
    headers = [columns[name] for name in names if name in columns]
    headers += filter(names_parts, sheet.headers if "booking_date" not in columns else ())
    group = sheet.groups(headers)
    return float((np.bincount(group)[group] > 1).mean())


def _is_night(sheet: Sheet, columns: Mapping[str, str], header: str) -> bool:
    """Whether the dates fall on or soon after each row's arrival, and not always on it."""
    night = sheet.columns[header]
    arrival = sheet.columns[columns["departure_date"]]
    for order in night.days:
        later = night.spread(night.days[order]) - arrival.spread(arrival.days[order])
        if (later >= 0).all() and later.any() and (later == 0).mean() > 1 / LONGEST_USUAL_STAY:
            return True
    return False
