"""What the rows must show for a sheet to be of a layout, once its headers allow that."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from rmcore.reading.forms.content import sampled
from rmcore.reading.forms.sheet import MOST_JUDGED, Sheet
from rmcore.reading.layouts import rate_shops
from rmcore.reading.numbered_headers import date_columns, day_columns, speak_of_days
from rmcore.reading.terms import is_foreign, means, meant
from rmcore.reading.words import PHRASES, key, mentions
from rmcore.tables.ordering import distinct

POLICY_NAME = r"(?i)polic|(lowest|open).?(open|class)"
SHOP_NAME = r"(?i)rate|shop|comp.?set|competit"
SERIES = "departure_date departure_time market origin destination flight fare_class"
DAY = ("booking_date", "days_before")
TIMING = ("days_before", "snapshot_date")
LENGTHS = ("nights", "check_out", "week_nights")
MIN_SHARE_FULL = 0.7  # Of the departures × days, in a table with a row for each.
MIN_ROWS_SPARSE = 10
SMALL_PARTY = 2
MIN_SHARE_BESIDE_RIVALS = 0.8  # Of a shop's rows, that share their night and day with another's.
MOST_SHOPPED_LENGTHS = 3
MIN_COLUMNS_CURVE = 4  # Under headers that say nothing of days.
MIN_COLUMNS_SELF_EVIDENT = 8
MIN_SHARE_RISING = 0.85
MOST_CLASS_NUMBER = 26
RATES_ALIKE = 5  # Times the cheapest hotel's usual rate, for the dearest.
LEAST_RATE = 30


class Survey:
    """A sheet, with the columns that each layout would give its fields."""

    def __init__(self, sheet: Sheet, name: str, columns: Mapping[str, Mapping[str, str]]) -> None:
        self.sheet = sheet
        self.name = name
        self.columns = columns
        self.counts = columns["snapshots"]
        self.sales = columns["flight reservations"]
        self.counted = not self.counts.keys().isdisjoint(("bookings", "on_hand"))
        self.timed = not self.counts.keys().isdisjoint(TIMING)
        self._terms = frozenset().union(*map(meant, sheet.headers))
        self.shopped = self.has("taken_on shopped_on") and "booking_date" not in self.sales

    def has(self, terms: str) -> bool:
        return not self._terms.isdisjoint(terms.split())

    def unused(self, layout: str) -> list[str]:
        return self.sheet.besides(self.columns[layout].values())[:MOST_JUDGED]

    def once(self, headers: Iterable[str]) -> bool:
        """Whether no two rows are the same in these columns."""
        return self.sheet.groups(headers).max() + 1 == len(self.sheet.lines)

    def grid(self, days: Mapping[str, int]) -> np.ndarray:
        """A row for each DbD, from departure back."""
        rows = sampled(len(self.sheet.lines))
        columns = (self.sheet.columns[header] for header in sorted(days, key=days.__getitem__))
        return np.array([cells.numbers.point[cells.codes[rows]] for cells in columns])

    @cached_property
    def days(self) -> dict[str, int]:
        """The columns of a matrix, if they prove to be such."""
        days = day_columns(self.sheet.besides(self.counts.values()))
        if not days or (self.timed and (self.counted or 0 not in days.values())):
            return {}
        # Beside what is on hand, "Pickup 1", "Pickup 7" and "Pickup 30" are windows that overlap.
        windows = mentions(next(iter(days)), "pickup") and max(days.values()) > len(days)
        if min(days.values()) > 0 and ("on_hand" in self.counts or windows):
            return {}
        if speak_of_days(days):
            return days
        if self.counted or len(days) < MIN_COLUMNS_CURVE:
            return {}
        if len(days) >= MIN_COLUMNS_SELF_EVIDENT and min(days.values()) == 0:
            return days
        steps = -np.diff(self.grid(days), axis=0)
        return days if (steps >= 0).sum() > MIN_SHARE_RISING * np.isfinite(steps).sum() else {}

    @cached_property
    def listed(self) -> bool:
        """Whether each row is one sale, and not one day's count."""
        sales = self.sales
        status = "status" in sales and self.sheet.content(sales["status"]).statuses
        marked = status or "cancellation_date" in sales or "entry" in sales
        if self.shopped or marked or self.has("is_cancelled"):
            return not self.shopped
        named = self.has("person") or "reference" in sales
        booked = "booking_date" in sales
        if "bookings" in sales:
            counts = self.sheet.content(sales["bookings"])
            if not (named or booked) or counts.share_between(0, 0) > 0:
                return False
            several = len(self.sheet.lines) >= MIN_ROWS_SPARSE
            curves = several and _is_full(self) and _is_once(self) and "reference" not in sales
            if (named and key(sales["bookings"]) != "bookings" and not curves) or _repeats(self):
                return True
            small = booked and several and counts.median <= SMALL_PARTY
            return small and not _is_full(self, by_calendar=False)
        if self.counted or self.has("bid_price lowest_class seats_left"):
            return False
        if "reference" in sales or (named and booked):
            return True
        # Fares that were only looked up have a date and a price too.
        airlines = "carrier" in sales and self.sheet.content(sales["carrier"]).varies
        sold = booked and mentions(sales["booking_date"], "booking booked sale transaction")
        quoted = "price" in sales and booked and (airlines or not sold)
        return (named or booked) and not quoted and not (_is_full(self) and _is_once(self))


def is_planned(survey: Survey) -> bool:
    own = survey.columns["budget"]
    if any(mentions(own[name], "budget") for name in ("bookings", "revenue") if name in own):
        return "month" in own or not (survey.counted or survey.timed)
    captions = (survey.name, survey.sheet.title, own.get("month", ""))
    return not survey.timed and any(mentions(caption, "budget") for caption in captions)


def is_calendar(survey: Survey) -> bool:
    """Under a bare "Name", any figure or person makes it a list of something else."""
    if means(survey.columns["events"]["name"], "event"):
        return not survey.days
    others = map(survey.sheet.content, survey.unused("events"))
    figures = any(it.personal or (it.numeric and not (it.flag or it.serial)) for it in others)
    return not figures and not survey.has("arrival checkout total nights reference person status")


def has_rivals(survey: Survey) -> bool:
    seller = survey.columns["rate shop"]["hotel"]
    if survey.listed or survey.days:
        return False
    if survey.has("shopped_on") and not means(seller, "name"):
        return True
    stays = not survey.shopped and lists_stays(survey)
    if stays or means(seller, "name") or "booking_date" in survey.sales:
        return _side_by_side(survey)
    one_airline = "carrier" in survey.counts and not survey.sheet.content(seller).varies
    return not one_airline and not has_unknown(survey, "rate shop", "count")


def lists_stays(survey: Survey) -> bool:
    own = survey.columns["hotel reservations"]
    lodging = survey.has("nights week_nights checkout room_type door")
    if own.keys().isdisjoint(LENGTHS) or (_is_flown(survey) and not lodging):
        return False
    arrives = means(own.get("departure_date", ""), "arrival start")
    if "on_hand" in survey.counts and not survey.listed:
        return False
    return survey.listed or (arrives and not survey.shopped)


def lists_journeys(survey: Survey) -> bool:
    if _is_flown(survey):
        return survey.listed
    arrives = means(survey.sales["departure_date"], "arrival start") or survey.has("nights")
    timed = not survey.sales.keys().isdisjoint(DAY)
    may_be_stays = arrives or has_unknown(survey, "flight reservations", "date")
    return timed and not may_be_stays and survey.listed


def lists_choices(survey: Survey) -> bool:
    """Rooms by type with further figures, such as rates, are a report of the night."""
    figures = any(survey.sheet.content(header).numeric for header in survey.unused("choices"))
    return survey.has("product period open closed") or (survey.has("room_type") and not figures)


def counts_by_day(survey: Survey) -> bool:
    """Group blocks have a status too, but are counted by the night, and name no guest."""
    status = survey.sales.get("status")
    standing = status and set(survey.sheet.content(status).statuses.values()) == {"kept"}
    single = survey.has("reference person arrival booked_on cancelled_on is_cancelled")
    blocks = "on_hand" in survey.counts or (standing and not single and not _is_flown(survey))
    return not date_columns(survey.sheet.headers) and bool(blocks or not survey.listed)


def is_feed(survey: Survey) -> bool:
    if survey.counted or survey.listed or not survey.timed or _repeats(survey):
        return False
    priced_only = survey.columns["offers"].keys().isdisjoint(("bid_price", "lowest_open"))
    return not (priced_only and "booking_date" in survey.sales) or _is_full(survey)


def has_dates_across(survey: Survey) -> bool:
    return bool(date_columns(survey.sheet.headers)) and not _names_sellers(survey)


def has_classes_across(survey: Survey) -> bool:
    if not survey.days or "fare_class" in survey.counts:
        return False
    lettered = sum(survey.sheet.columns[header].says("[A-Za-z]").any() for header in survey.days)
    return bool(re.search(POLICY_NAME, survey.name) or 2 * lettered > len(survey.days))


def may_have_classes_across(survey: Survey) -> bool:
    """Small numbers that never reach 0, and step down toward departure, may be classes."""
    if "fare_class" in survey.counts or not survey.days:
        return False
    grid = survey.grid(survey.days)
    if ((grid < 1) | (grid > MOST_CLASS_NUMBER) | (grid % 1 > 0)).any():
        return False
    steps = np.diff(grid, axis=0)
    return (steps > 0).sum() > 2 * (steps < 0).sum()


def has_rivals_across(survey: Survey) -> bool:
    own = survey.columns["rate grid"]
    sheet = survey.sheet
    if survey.counted or survey.listed or "fare_class" in survey.counts:
        return False
    if date_columns(sheet.headers) or _names_sellers(survey):
        return False
    hotels = rate_shops.hotel_columns(sheet, set(own.values()))[:MOST_JUDGED]
    once = survey.once(own.values())
    if survey.has("shopped_on"):
        # Among repeated days, an unknown label could name the sellers of a long shop.
        unknown = set(filter(is_foreign, survey.unused("rate grid"))) - set(hotels)
        labelled = any(sheet.content(header).worded for header in unknown)
        return bool(hotels) and (once or (len(hotels) > 1 and not labelled))
    if not once or len(hotels) < 2:
        return False
    contents = list(map(sheet.content, hotels))
    named = any(re.search(PHRASES["hotel"], header) for header in hotels)
    priced = any(it.cells.numbers.signs or it.share("(?i)sold.?out|closed") for it in contents)
    levels = [content.median for content in contents if content.numeric]
    alike = bool(levels) and min(levels) >= max(LEAST_RATE, max(levels) / RATES_ALIKE)
    shop = re.search(SHOP_NAME, survey.name) or (survey.timed and not _grow(survey, hotels))
    return named or priced or (alike and bool(shop))


def lists_each_once(survey: Survey, layout: str) -> bool:
    """If a list of things has one twice, no other figure may tell the lines apart."""
    own = survey.columns[layout]
    unused = survey.unused(layout)
    demanded = any(mentions(header, "demand expected forecast pax sold sale") for header in unused)
    # With a route, a further figure may be the demand of an itinerary.
    if survey.days or demanded or ("market" in own and has_unknown(survey, layout, "figure")):
        return False
    things = [header for name, header in own.items() if name not in ("fare", "net", "capacity")]
    others = [content for content in map(survey.sheet.content, unused) if content.varies]
    return survey.once(things) or not any(other.numeric or other.dated for other in others)


def has_unknown(survey: Survey, layout: str, shapes: str) -> bool:
    """Whether a column under an unknown header holds a "date", a "count" or any "figure"."""
    for content in map(survey.sheet.content, filter(is_foreign, survey.unused(layout))):
        counts = content.whole and not content.flag
        found = {"date": content.dated, "count": counts, "figure": content.numeric}
        if not content.serial and any(found[shape] for shape in shapes.split()):
            return True
    return False


def _names_sellers(survey: Survey) -> bool:
    sellers = survey.columns["rate shop"].get("hotel")
    return bool(sellers and survey.sheet.content(sellers).varies)


def _is_flown(survey: Survey) -> bool:
    routed = not survey.sales.keys().isdisjoint(("flight", "carrier", "destination", "route"))
    return routed or survey.has("flight_date route") or "pnr" in map(key, survey.sheet.headers)


def _side_by_side(survey: Survey) -> bool:
    """Whether several sellers have a row for the same night and day."""
    shop = survey.columns["rate shop"]
    lengths = survey.columns["hotel reservations"].get("nights")
    if survey.counted or "departure_date" not in shop:
        return False
    if lengths and len(survey.sheet.content(lengths).labels) > MOST_SHOPPED_LENGTHS:
        return False
    cell = survey.sheet.groups(shop[n] for n in ("departure_date", *TIMING) if n in shop)
    seller = survey.sheet.columns[shop["hotel"]].identities
    sellers = np.bincount(cell[distinct([cell, seller])[1]])
    recur = cell.max() == 0 or len(seller) >= 2 * (seller.max() + 1)
    return recur and (sellers[cell] > 1).mean() >= MIN_SHARE_BESIDE_RIVALS


def _repeats(survey: Survey) -> bool:
    """Whether rows that differ share a departure and a day, as only single sales do."""
    values = ("bookings", "price", "total", "capacity", "cancelled", "no_show", "reference")
    headers = [header for name, header in survey.sales.items() if name not in values]
    headers += [survey.counts["snapshot_date"]] if "snapshot_date" in survey.counts else []
    groups = survey.sheet.groups
    return not survey.once(headers) and groups(headers).max() < groups(survey.sheet.headers).max()


def _is_once(survey: Survey) -> bool:
    """Whether no departure has two rows for a day. An unknown label may tell departures apart."""
    unknown = filter(is_foreign, survey.unused("flight reservations"))
    labels = [h for h in unknown if (it := survey.sheet.content(h)).worded and not it.unique]
    own = [header for name, header in survey.sales.items() if name in (*SERIES.split(), *DAY)]
    return survey.once(own + labels)


def _is_full(survey: Survey, *, by_calendar: bool = True) -> bool:
    """Whether most departures have a row for most days, by DbD or by the calendar."""
    sales = survey.sales
    if "departure_date" not in sales or sales.keys().isdisjoint(DAY):
        return False
    departure = survey.sheet.columns[sales["departure_date"]]
    taken = survey.sheet.columns[sales.get("booking_date") or sales["days_before"]]
    days = len(taken.texts)
    if "booking_date" in sales:
        leads = (
            departure.spread(departure.days[order]) - taken.spread(taken.days[order])
            for order in departure.days
        )
        by_lead = len(np.unique(min(leads, key=lambda lead: (~(lead >= 0)).sum())))
        days = min(days, by_lead) if by_calendar else by_lead
    rows_each = len(survey.sheet.lines) / len(departure.texts)
    return rows_each >= max(2, MIN_SHARE_FULL * days)


def _grow(survey: Survey, headers: list[str]) -> bool:
    """Whether the figures move one way from row to row of a night, as bookings do."""
    night = survey.sheet.columns[survey.columns["rate grid"]["departure_date"]].identities
    order = np.argsort(night, kind="stable")
    same = np.diff(night[order]) == 0
    columns = (survey.sheet.columns[header] for header in headers)
    steps = np.concatenate([np.diff(c.spread(c.numbers.point)[order])[same] for c in columns])
    return max((steps > 0).sum(), (steps < 0).sum()) >= MIN_SHARE_RISING * (steps != 0).sum()
