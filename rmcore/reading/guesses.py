"""The best guess at a column from its cells alone. It is put to the user, never acted on."""

from collections.abc import Callable, Mapping

import numpy as np

from rmcore.reading.forms.content import MOSTLY, Content
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.headers import BUDGET, is_comparison, is_foreign, is_known, mentions
from rmcore.reading.layouts.catalogue import DATES, LAYOUTS, Layout
from rmcore.reading.layouts.rate_shops import HOTEL_WORDS
from rmcore.reading.mapping import LIKE_ROUTE, is_personal
from rmcore.reading.numbered_headers import date_columns, day_columns
from rmcore.tables.ordering import distinct

MOST_COLUMNS_JUDGED = 100
USUAL_PARTY = 10  # Most reservations have no more rooms, seats or nights.
LEAST_PRICE = 10
FEW_STATUSES = 6
LONGEST_USUAL_STAY = 21
# Each field is not missed while one of these is mapped.
STAND_INS = {
    "price": ("total", "revenue"),
    "total": ("price",),
    "revenue": ("price",),
    "bookings": ("on_hand", "room_nights"),
    "cancellations": ("on_hand",),
    "cancellation_date": ("status", "status_date"),
    "cancelled": ("status", "cancellation_date"),
    "status": ("cancelled", "cancellation_date"),
    "snapshot_date": ("days_before",),
    "days_before": ("snapshot_date",),
    "market": ("origin", "destination"),
    "room_list": ("bookings",),
    "open": ("closed",),
    "closed": ("open",),
}
CANCELLING = r"cancel|\bcxl|storn|an+ul|\bvoid"
# Words that make a header suspect for a field, though they do not name it.
HINTS = {
    "price": r"price|\bfare|\brate\b|amount|revenue|\badr\b|\bcost\b|earning"
    "|preis|prix|precio|prezzo|tarif|umsatz",
    "total": r"total|revenue|\bvalue\b|earning|\bpaid\b",
    "days_before": r"\bdays?\b|lead|prior|advance",
    "snapshot_date": "date",
    "revenue": rf"revenue|income|{BUDGET}",
    "bookings": rf"\b(rooms|seats|tickets|units|quantity|qty)\b|{BUDGET}",
    **dict.fromkeys(("cancellation_date", "cancelled", "cancellations"), CANCELLING),
    "status": "statu[st]|estado|stato",
    "purchased": r"purchas|\bbook(ed|ing)\b|\bsold\b|\bsale\b|\bbuy|accept",
}
TRAVELLERS = r"adult|\badt\b|party|people|persons|travell?ers|passengers|\bpax\b"
NO_HINT = (
    r"previous|commission|\btax|\bfee|rate plan"
    r"|\bcode|\bid\b|payment status|policy|deposit|free|left"
)


def _is_count(content: Content) -> bool:
    return content.whole and not content.serial and content.numbers.min() >= 0


def _is_party(content: Content) -> bool:
    return _is_count(content) and content.numbers.min() >= 1 and content.median <= USUAL_PARTY


def _is_money(content: Content) -> bool:
    return content.numeric and not content.serial and content.median >= LEAST_PRICE


def _is_share(content: Content) -> bool:
    return content.flag or (
        content.numeric and 0 <= content.numbers.min() <= content.numbers.max() <= 1
    )


def _is_date(content: Content) -> bool:
    """Bare numbers can be dates too, but are more often prices or references."""
    return content.dated and (not content.numeric or content.share(r"20\d{6}|4\d{4}") == 1)


def _is_label(content: Content) -> bool:
    return content.worded and not content.flag


LOOKS: dict[str, Callable[[Content], bool]] = {
    **dict.fromkeys(DATES, lambda content: _is_date(content) and not content.has_gaps),
    **dict.fromkeys(("price", "total", "revenue", "fare"), _is_money),
    **dict.fromkeys(("bookings", "capacity", "weekend_nights"), _is_count),
    **dict.fromkeys(("hotel", "name", "product", "leg", "route", "fare_class"), _is_label),
    **dict.fromkeys(("purchased", "cancelled", "closed"), lambda content: content.flag),
    "cancellation_date": lambda content: _is_date(content) and content.has_gaps,
    "days_before": lambda content: content.whole and content.varies and not content.serial,
    "end_date": _is_date,
    "period": _is_date,
    "nights": _is_party,
    "cancellations": lambda content: _is_count(content) and content.median <= USUAL_PARTY,
    "demand": lambda content: content.numeric,
    "open": _is_share,
    "status": lambda content: _is_label(content) and len(content.labels) <= FEW_STATUSES,
    "market": lambda content: content.share(f"{LIKE_ROUTE}|(?i:.*({HOTEL_WORDS}).*)") >= MOSTLY,
    "room_list": lambda content: content.share(r"\d+([,;] +\d+)+") > 0,
    "lowest_open": lambda content: content.share("[A-Z]") >= MOSTLY,
}


def for_needs(layout: Layout, sheet: Sheet, columns: Mapping[str, str]) -> dict[str, str]:
    """A column for each need of the layout that has none."""
    free = _free(sheet, columns)
    found = _dates(layout, sheet, columns, free)
    for need in sorted(layout.needed, key=lambda need: "bookings" in need):
        if (columns.keys() | found.keys()).isdisjoint(need):
            known = {**columns, **found}
            if need[0] == "days_before" and not _would_matter(need[0], sheet, known, ""):
                continue
            for name in (name for name in need if name not in DATES):
                rest = [header for header in free if header not in found.values()]
                if fitting := _fitting(layout, sheet, name, rest):
                    found[name] = min(fitting, key=lambda header: _misfit(sheet, name, header))
                    break
    return found


def doubts(
    layout: Layout, sheet: Sheet, columns: Mapping[str, str], settled: set[str]
) -> dict[str, str]:
    """The unused columns that could change the totals, each under the field that it may hold."""
    found: dict[str, str] = {}
    free = [header for header in _free(sheet, columns) if not is_comparison(layout.plain(header))]
    for name in layout.weighty.split():
        mapped = columns.keys() | found.keys()
        if name in settled or name in mapped or not mapped.isdisjoint(STAND_INS.get(name, ())):
            continue
        suspects = [h for h in free if h not in found.values() and _is_suspect(layout, name, h)]
        if layout.kind != "budget":
            suspects = [header for header in suspects if not mentions(header, BUDGET)]
        for header in _fitting(layout, sheet, name, suspects):
            if _would_matter(name, sheet, columns, header):
                found[name] = header
                break
    return found


def layout_of(sheet: Sheet) -> Layout:
    """For a sheet whose headers say too little."""
    if date_columns(sheet.headers):
        return LAYOUTS["pickup sheet"]
    if len(day_columns(sheet.headers)) > len(sheet.headers) / 2:
        return LAYOUTS["booking matrix"]
    contents = [sheet.content(header) for header in sheet.headers[:MOST_COLUMNS_JUDGED]]
    dates = [content for content in contents if LOOKS["date"](content)]
    figures = [content for content in contents if content.numeric and not _is_date(content)]
    single = any(
        content.serial
        or content.personal
        or content.free_text
        or (content.worded and content.unique)
        for content in contents
    ) or any(map(LOOKS["cancellation_date"], contents))
    if not dates:
        return LAYOUTS["fares" if len(figures) < 3 else "snapshots"]
    if not figures and len(dates) < 3:
        return LAYOUTS["events"]
    if single or len(dates) > 2:
        flown = any(
            content.share(f"{LIKE_ROUTE}|[A-Z]{{2}} ?\\d{{1,4}}") == 1 for content in contents
        )
        return LAYOUTS["flight reservations" if flown else "hotel reservations"]
    sellers = any(_is_label(content) and content.varies for content in contents)
    shop = sellers and len(figures) + len(dates) == 3 and any(map(_is_money, figures))
    return LAYOUTS["rate shop" if shop else "snapshots"]


def _free(sheet: Sheet, columns: Mapping[str, str]) -> list[str]:
    taken = {*columns.values(), *day_columns(sheet.headers), *date_columns(sheet.headers)}
    return [header for header in sheet.headers if header not in taken][:MOST_COLUMNS_JUDGED]


def _fitting(layout: Layout, sheet: Sheet, name: str, headers: list[str]) -> list[str]:
    looks = _is_party if name == "bookings" and layout.lists_reservations else LOOKS.get(name)
    return [
        header
        for header in headers
        if looks
        and looks(sheet.content(header))
        and (name in DATES or name == "period" or not _is_date(sheet.content(header)))
        and not is_personal(layout, sheet, name, header)
    ]


def _dates(
    layout: Layout, sheet: Sheet, columns: Mapping[str, str], free: list[str]
) -> dict[str, str]:
    """A booking comes before its departure, and a check-out soon after."""
    dated = sorted(_fitting(layout, sheet, "date", free), key=lambda h: sheet.content(h).day)
    leading = "departure_date" if "departure_date" in layout.fields else "date"
    if leading not in layout.fields or not dated:
        return {}
    found = {}
    if leading not in columns:
        stays = "check_out" in layout.fields.keys() - columns.keys() and len(dated) > 2
        found[leading] = dated.pop(0 if leading == "date" else -2 if stays else -1)
    day = sheet.content({**columns, **found}[leading]).day
    for need in (need for need in layout.needed if columns.keys().isdisjoint(need)):
        for header in dated:
            ahead = sheet.content(header).day - day
            name = "check_out" if 0 < ahead <= LONGEST_USUAL_STAY else None
            if ahead <= 0:
                name = "booking_date" if layout.lists_reservations else "snapshot_date"
            if name and name in need:
                found.setdefault(name, header)
    return found


def _misfit(sheet: Sheet, name: str, header: str) -> tuple[bool, float]:
    """Of the columns that could hold a field, the one with the least is the guess."""
    content = sheet.content(header)
    if name == "days_before":  # Each DbD comes about equally often, and they go down to 0.
        counts = np.unique(content.numbers, return_counts=True)[1]
        return not content.varies, counts.std() / counts.mean() + (
            np.abs(content.numbers).min() > 1
        )
    if name in ("nights", "bookings", "demand"):
        size = content.median if name != "nights" else -content.numbers.mean()
        return not content.varies or content.flag, size
    return not content.varies, 0


def _is_suspect(layout: Layout, name: str, header: str) -> bool:
    if name == "bookings" and layout.name == "flight reservations" and mentions(header, TRAVELLERS):
        return True  # Each takes a seat, whereas they would share a room.
    if name in HINTS and mentions(header, HINTS[name]) and not mentions(header, NO_HINT):
        return not is_known(header)
    return (is_foreign(header) and name != "total") or name in ("stay_date", "room_list", "open")


def _would_matter(name: str, sheet: Sheet, columns: Mapping[str, str], header: str) -> bool:
    if name == "days_before":  # A report of one day has each date once.
        return _share_repeated(sheet, columns) > 0 or "departure_date" not in columns
    content = sheet.content(header)
    if name == "weekend_nights":
        return "week_nights" in columns
    if name == "purchased":  # An offer that was not taken shares its dates with one that was.
        return content.varies and _share_repeated(sheet, columns) >= MOSTLY
    if name == "stay_date":
        return _share_repeated(sheet, columns) > 1 - MOSTLY and _is_night(sheet, columns, header)
    return content.varies or name in DATES or (name == "bookings" and content.median > 1)


def _share_repeated(sheet: Sheet, columns: Mapping[str, str]) -> float:
    """Of the rows, those that have the dates and the reference of another."""
    names = ("departure_date", "booking_date", "days_before", "reference")
    codes = [sheet.columns[columns[name]].identities for name in names if name in columns]
    if "departure_date" not in columns:
        return 0
    group = distinct(codes)[0]
    return float((np.bincount(group)[group] > 1).mean())


def _is_night(sheet: Sheet, columns: Mapping[str, str], header: str) -> bool:
    """Whether the dates fall on or soon after each row's arrival, and not always on it."""
    night, arrival = sheet.columns[header], sheet.columns[columns["departure_date"]]
    for order in night.days:
        later = night.spread(night.days[order]) - arrival.spread(arrival.days[order])
        if (later >= 0).all() and later.any() and (later == 0).mean() > 1 / LONGEST_USUAL_STAY:
            return True
    return False
