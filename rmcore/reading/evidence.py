"""What a sheet must show, in its headers and its cells, to be taken for a layout unasked."""

import re
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rmcore.reading import headers as words
from rmcore.reading.forms.content import Content, sampled
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.headers import SPELLINGS, is_foreign, keys, mentions, spelled
from rmcore.reading.layouts import rate_shops, statuses
from rmcore.reading.numbered_headers import date_columns, day_columns, speak_of_days
from rmcore.tables.ordering import distinct

POLICY_NAME = r"(?i)polic|(lowest|open).?(open|class)"
SHOP_NAME = r"(?i)rate|shop|comp.?set|competit"
TIMING = ("booking_date", "days_before")
SELLING = "book|sale|purchase|issue|order|reserv|ticket|transaction|pnr|buchung|doi"
LIKE_DEMAND = r"demand|expected|forecast|\b(pax|sold|bookings|sales|seats|tickets|qty)\b"
MOST_COLUMNS_JUDGED = 100
MIN_SHARE_FULL = 0.7  # Of the departures × days, in a table with a row for each.
MIN_ROWS_SPARSE = 10
MIN_DAYS_EACH = 2
MIN_SHARE_BESIDE_RIVALS = 0.8  # Of a shop's rows, that share their night and day with another's.
MOST_SHOPPED_LENGTHS = 3
MIN_COLUMNS_CURVE = 4  # Under headers that say nothing of days.
MIN_COLUMNS_SELF_EVIDENT = 8
MIN_SHARE_RISING = 0.85
MOST_CLASS_NUMBER = 26
RATES_ALIKE = 5  # Times the cheapest hotel's usual rate, for the dearest.
LEAST_RATE = 30


class Evidence:
    """`columns` holds each layout's mapping."""

    def __init__(self, sheet: Sheet, columns: Mapping[str, Mapping[str, str]], name: str) -> None:
        self.sheet = sheet
        self.columns = columns
        self.name = name
        self.spelt = {key for header in sheet.headers for key in keys(header)}
        self.counts = columns["snapshots"]
        self.seats = columns["flight reservations"]
        self.stays = columns["hotel reservations"]
        self.shop = columns["rate shop"]

    def proves(self, layout: str) -> bool:
        return bool(getattr(self, f"_is_{layout.replace(' ', '_')}")())

    def could_be_policy(self) -> bool:
        """Small numbers that never reach 0, and step down toward departure, may be classes."""
        if "fare_class" in self.counts or not self.days:
            return False
        grid = self._grid(self.days)
        if ((grid < 1) | (grid > MOST_CLASS_NUMBER) | (grid % 1 > 0)).any():
            return False
        steps = np.diff(grid, axis=0)
        return (steps > 0).sum() > 2 * (steps < 0).sum()

    def _is_budget(self) -> bool:
        own = self.columns["budget"]
        figures = [own[name] for name in ("bookings", "revenue") if name in own]
        if any(mentions(header, words.BUDGET) for header in figures):
            return "month" in own or not (self.counted or self.timed)
        return bool(figures) and not self.timed and mentions(self.name, words.BUDGET)

    def _is_itineraries(self) -> bool:
        return "demand" in self.columns["itineraries"] and not (self.timed or self.dated)

    def _is_hotel_reservations(self) -> bool:
        lasts = not self.stays.keys().isdisjoint(("nights", "check_out", "week_nights"))
        quoted = self.shopped or self.rivals_side_by_side
        return self.arrives and (self.listed or (lasts and not quoted))

    def _is_flight_reservations(self) -> bool:
        may_be_stays = not self.flown and any(
            self.sheet.content(header).dated for header in self._foreign("flight reservations")
        )
        return self.listed and not self.arrives and not may_be_stays

    def _is_snapshots(self) -> bool:
        if self.days or self.dates or self.listed:
            return False
        return self.counted and (self.timed or not self._has("product roomtype period open"))

    def _is_booking_matrix(self) -> bool:
        return bool(self.days) and not self._is_policy_matrix()

    def _is_pickup_sheet(self) -> bool:
        """With the dates across, a column of hotels would make it a rate shop."""
        sellers = self.shop.get("hotel")
        return bool(self.dates) and not (sellers and self.sheet.content(sellers).varies)

    def _is_policy_matrix(self) -> bool:
        if not self.days or "fare_class" in self.counts:
            return False
        lettered = sum(self.sheet.columns[header].says("[A-Za-z]").any() for header in self.days)
        return bool(re.search(POLICY_NAME, self.name)) or bool(2 * lettered > len(self.days))

    def _is_lowest_classes(self) -> bool:
        offered = self.columns["offers"].keys() & {"price", "bid_price"}
        return "lowest_open" in self.columns["lowest classes"] and not (self.counted or offered)

    def _is_rate_shop(self) -> bool:
        if "hotel" not in self.shop or self.listed or "bid_price" in self.counts:
            return False
        if self._has("bookings pax sold roomssold", words.NEW, "on_hand"):
            return False
        seller = self.shop["hotel"]
        if spelled(seller, "name") or "booking_date" in self.seats:  # Or a guest's, or a sale.
            return self.rivals_side_by_side
        if self._has(words.SHOPPED_ON):
            return True
        one_airline = "carrier" in self.counts and not self.sheet.content(seller).varies
        return not one_airline and not self._may_count("rate shop")

    def _is_offers(self) -> bool:
        unsold = not (self.counted or self.listed or self.arrives_and_stays)
        priced_only = self.columns["offers"].keys().isdisjoint(("bid_price", "lowest_open"))
        if priced_only and "booking_date" in self.seats and not self._is_full():
            return False
        return unsold and self.timed and not self._may_count("offers") and not self._repeats()

    def _is_rate_grid(self) -> bool:
        if self.days or self.dates or self.counted or self.listed or "price" in self.counts:
            return False
        if not self.counts.keys().isdisjoint(("flight", "fare_class", "cancellations", "revenue")):
            return False
        own = self.columns["rate grid"]
        hotels = rate_shops.hotel_columns(self.sheet, set(own.values()))
        if self._has(words.SHOPPED_ON) and len(hotels) > 1:
            return True
        key = [name for name in ("departure_date", "snapshot_date", "days_before") if name in own]
        if not (key and hotels) or self._groups(own, key) < len(self.sheet.lines):
            return False
        if self._has(words.SHOPPED_ON) or len(hotels) == 1:
            return self._has(words.SHOPPED_ON)
        contents = [self.sheet.content(header) for header in hotels[:MOST_COLUMNS_JUDGED]]
        if any(mentions(header, rate_shops.HOTEL_WORDS) for header in hotels):
            return True
        levels = [content.median for content in contents if content.numeric]
        alike = bool(levels) and min(levels) >= max(LEAST_RATE, max(levels) / RATES_ALIKE)
        priced = any(
            content.cells.numbers.currencies or content.share("(?i)sold.?out|closed") > 0
            for content in contents
        )
        named = bool(re.search(SHOP_NAME, self.name))
        return priced or (alike and (named or (self.timed and not self._grow(hotels))))

    def _is_choices(self) -> bool:
        offered = self._has("product roomtype period", "open", "closed")
        figures = self._foreign_figures("choices")
        may_be_days = any(each.dated or (each.whole and not each.flag) for each in figures)
        return offered and not self.timed and not may_be_days

    def _is_fares(self) -> bool:
        return self._is_list_of_things("fares")

    def _is_legs(self) -> bool:
        return self._is_list_of_things("legs")

    def _is_list_of_things(self, layout: str) -> bool:
        """Such a list has each thing once. If not, no other column may tell its lines apart."""
        if self.timed or self.days or self._has(words.FLIGHT_DATE, "bookings pax"):
            return False
        own = self.columns[layout]
        key = [name for name in own if name not in ("fare", "net", "capacity")]
        demanded = any(mentions(header, LIKE_DEMAND) for header in self._unused(layout))
        # With a route, a further figure may be the demand of an itinerary.
        strange = any(each.dated or "market" in own for each in self._foreign_figures(layout))
        if not key or demanded or strange:
            return False
        once = self._groups(own, key) == len(self.sheet.lines)
        others = (self.sheet.content(header) for header in self._unused(layout))
        return once or not any(other.numeric or other.dated for other in others if other.varies)

    def _is_events(self) -> bool:
        own = self.columns["events"]
        if "name" not in own or self.timed or self.counted or self.days:
            return False
        if spelled(own["name"], "event eventname holiday holidayname"):
            return "price" not in self.counts
        others = [self.sheet.content(header) for header in self._unused("events")]
        about_people = self._has("price", "total", "nights", words.RESERVATION_ID)
        return not about_people and not any(
            other.personal or (other.numeric and not (other.flag or other.serial))
            for other in others
        )

    @cached_property
    def timed(self) -> bool:
        mapped = not self.counts.keys().isdisjoint(("days_before", "snapshot_date"))
        return mapped or self._has("days_before", "snapshot_date")

    @cached_property
    def dated(self) -> bool:
        return "departure_date" in self.counts

    @cached_property
    def counted(self) -> bool:
        return not self.counts.keys().isdisjoint(("bookings", "on_hand"))

    @cached_property
    def shopped(self) -> bool:
        return self._has(words.TAKEN_ON, words.SHOPPED_ON) and "booking_date" not in self.seats

    @cached_property
    def flown(self) -> bool:
        routed = not self.seats.keys().isdisjoint(("flight", "carrier"))
        return routed or self._has("pnr destination route") or "destination" in self.seats

    @cached_property
    def arrives(self) -> bool:
        arrival = "departure_date" in self.stays and not spelled(
            self.stays["departure_date"], "date"
        )
        nights = "nights" in self.stays and not spelled(self.stays["nights"], "duration")
        stays = arrival and (self._has(words.ARRIVAL) or nights or "check_out" in self.stays)
        return not self.flown and (stays or (self.listed and "nights" in self.stays))

    @cached_property
    def arrives_and_stays(self) -> bool:
        return not self.flown and not self.stays.keys().isdisjoint(("nights", "week_nights"))

    @cached_property
    def days(self) -> dict[str, int]:
        """The columns of a matrix, if they prove to be such."""
        taken = set(self.counts.values())
        days = day_columns(header for header in self.sheet.headers if header not in taken)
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
        steps = -np.diff(self._grid(days), axis=0)
        return days if (steps >= 0).sum() > MIN_SHARE_RISING * np.isfinite(steps).sum() else {}

    @cached_property
    def dates(self) -> dict[str, str]:
        return date_columns(self.sheet.headers)

    @cached_property
    def listed(self) -> bool:
        """Whether each row is one reservation, and not one day's count."""
        if self.shopped:
            return False
        if self._has("cancellation_date", "iscancelled") or "entry" in self.seats:
            return True
        if "status" in self.seats and statuses.are_known(self.sheet.content(self.seats["status"])):
            return True
        named = self._has(words.RESERVATION_ID) or any(
            name in self.seats and not spelled(self.seats[name], "reference")
            for name in ("reference", "cancellation_date")
        )
        booked = "booking_date" in self.seats
        if "bookings" not in self.seats:
            if self._has("on_hand", words.NEW) or "on_hand" in self.counts:
                return named and booked and self.arrives_and_stays
            if "reference" in self.seats and named:
                return True
            fed = not self.columns["offers"].keys().isdisjoint(("bid_price", "lowest_open"))
            if fed or "seats_left" in self.counts or not (named or booked):
                return False
            if self.arrives_and_stays or (named and booked):
                return True
            return not (self._is_full() or self._may_be_quotes())
        header = self.seats["bookings"]
        if named and booked and self.arrives_and_stays:
            return True
        if not (named or booked) or (self.sheet.columns[header].numbers.point == 0).any():
            return False
        if named and not spelled(header, "bookings"):
            return True
        return self._repeats() or (booked and self._is_sparse())

    @cached_property
    def rivals_side_by_side(self) -> bool:
        """Whether several sellers have a row for the same night and day, as in a rate shop."""
        if self.counted or self.listed or not {"hotel", "departure_date"} <= self.shop.keys():
            return False
        lengths = self.stays.get("nights")
        if lengths and len(self.sheet.content(lengths).labels) > MOST_SHOPPED_LENGTHS:
            return False
        timing = [name for name in ("days_before", "snapshot_date") if name in self.shop][:1]
        cell = distinct(self._identities(self.shop, ["departure_date", *timing]))[0]
        seller = self.sheet.columns[self.shop["hotel"]].identities
        sellers = np.bincount(cell[distinct([cell, seller])[1]])
        recur = cell.max() == 0 or len(seller) >= 2 * (seller.max() + 1)
        return recur and (sellers[cell] > 1).mean() >= MIN_SHARE_BESIDE_RIVALS

    def _has(self, *spellings: str) -> bool:
        """Each argument is one of our names, or a list of spellings."""
        return any(not self.spelt.isdisjoint(SPELLINGS.get(s, s).split()) for s in spellings)

    def _unused(self, layout: str) -> list[str]:
        taken = set(self.columns[layout].values())
        return [header for header in self.sheet.headers if header not in taken][
            :MOST_COLUMNS_JUDGED
        ]

    def _foreign(self, layout: str) -> list[str]:
        return list(filter(is_foreign, self._unused(layout)))

    def _foreign_figures(self, layout: str) -> list[Content]:
        """Figures and dates that the layout has no place for may speak of another layout."""
        contents = map(self.sheet.content, self._foreign(layout))
        return [c for c in contents if c.varies and not c.serial and (c.numeric or c.dated)]

    def _may_count(self, layout: str) -> bool:
        suspects = (h for h in self._unused(layout) if is_foreign(h) or mentions(h, LIKE_DEMAND))
        contents = map(self.sheet.content, suspects)
        return any(content.whole and not content.serial for content in contents)

    def _identities(self, columns: Mapping[str, str], names: list[str]) -> list[np.ndarray]:
        return [self.sheet.columns[columns[name]].identities for name in names]

    def _groups(self, columns: Mapping[str, str], names: list[str]) -> int:
        return len(distinct(self._identities(columns, names))[1])

    def _repeats(self) -> bool:
        """Whether rows that differ share a departure and a day, as only single bookings do."""
        values = ("bookings", "price", "total", "capacity", "cancelled", "no_show", "reference")
        columns = {**self.counts, **self.seats}
        keyed = [name for name in self.seats if name not in values]
        keyed += ["snapshot_date"] if "snapshot_date" in columns else []
        if not keyed:
            return False
        if (groups := self._groups(columns, keyed)) == len(self.sheet.lines):
            return False
        return groups < len(distinct(cells.identities for cells in self.sheet.columns.values())[1])

    def _fullness(self, *, by_calendar: bool) -> float:
        """The rows, as a share of one for each departure and each DbD or date that occurs."""
        departure = self.sheet.columns[self.seats["departure_date"]]
        if "booking_date" not in self.seats:
            days = len(self.sheet.columns[self.seats["days_before"]].texts)
            return len(self.sheet.lines) / (days * len(departure.texts))
        booked = self.sheet.columns[self.seats["booking_date"]]
        leads = (
            departure.spread(departure.days[order]) - booked.spread(booked.days[order])
            for order in departure.days
        )
        days = len(np.unique(min(leads, key=lambda lead: (~(lead >= 0)).sum())))
        days = min(days, len(booked.texts)) if by_calendar else days
        return len(self.sheet.lines) / (days * len(departure.texts))

    def _may_be_quotes(self) -> bool:
        """Fares that were only looked up have a date and a price too, but no count or customer."""
        if "price" not in self.seats or "booking_date" not in self.seats:
            return False
        airlines = "carrier" in self.seats and self.sheet.content(self.seats["carrier"]).varies
        return airlines or not mentions(self.seats["booking_date"], SELLING)

    def _is_full(self) -> bool:
        """Whether most departures have one row for most days."""
        if "departure_date" not in self.seats or self.seats.keys().isdisjoint(TIMING):
            return False
        departures = len(self.sheet.columns[self.seats["departure_date"]].texts)
        several = len(self.sheet.lines) >= MIN_DAYS_EACH * departures
        return (
            several and self._fullness(by_calendar=True) >= MIN_SHARE_FULL and not self._any_twice()
        )

    def _any_twice(self) -> bool:
        names = ("departure_date", *TIMING, "market", "origin", "destination", "flight")
        keyed = [name for name in (*names, "departure_time", "fare_class") if name in self.seats]
        if len(distinct(key := self._identities(self.seats, keyed))[1]) == len(self.sheet.lines):
            return False
        # A column that we could not name may tell the departures apart.
        labels = [h for h in self._foreign("flight reservations") if self.sheet.content(h).worded]
        key += [
            self.sheet.columns[h].identities for h in labels if not self.sheet.content(h).unique
        ]
        return len(distinct(key)[1]) < len(self.sheet.lines)

    def _is_sparse(self) -> bool:
        """Whether the counts are those of single parties, and most days have no row."""
        if "departure_date" not in self.seats or len(self.sheet.lines) < MIN_ROWS_SPARSE:
            return False
        small = self.sheet.content(self.seats["bookings"]).median <= 2
        return small and self._fullness(by_calendar=False) < MIN_SHARE_FULL

    def _grid(self, days: Mapping[str, int]) -> np.ndarray:
        """A row for each DbD, from departure back."""
        headers = sorted(days, key=days.__getitem__)
        rows = sampled(len(self.sheet.lines))
        columns = (self.sheet.columns[header] for header in headers)
        return np.array([cells.numbers.point[cells.codes[rows]] for cells in columns])

    def _grow(self, headers: list[str]) -> bool:
        """Whether the figures move one way from row to row of a night, as bookings do."""
        night = self.sheet.columns[self.columns["rate grid"].get("departure_date", headers[0])]
        order = np.argsort(night.identities, kind="stable")
        same = np.diff(night.identities[order]) == 0
        columns = (self.sheet.columns[header] for header in headers[:MOST_COLUMNS_JUDGED])
        steps = np.concatenate([np.diff(c.spread(c.numbers.point)[order])[same] for c in columns])
        return max((steps > 0).sum(), (steps < 0).sum()) >= MIN_SHARE_RISING * (steps != 0).sum()
