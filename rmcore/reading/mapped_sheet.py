"""A sheet's mapped columns as values, with a record of the rows that could not be read."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms import dates
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.forms.sheet import Sheet, omissions
from rmcore.reading.options import Options, question
from rmcore.tables.currencies import code, has_no_cents, minor_units
from rmcore.tables.ordering import distinct, flight_numbers
from rmcore.tables.schema import MARKET_FIELDS, market_labels

DATES = (
    *("departure_date", "snapshot_date", "booking_date", "check_out", "stay_date", "month"),
    *("cancellation_date", "cancelled", "status_date", "date", "end_date", "period"),
)
NUMBERS = (
    *("bookings", "on_hand", "price", "fare", "net", "total", "fees", "revenue", "bid_price"),
    *("open", "demand", "capacity"),
)
USUAL_DECIMALS = 2
TOLERATED = 0.1  # With more of its rows unreadable, a column is not what it was taken for.


class MappedSheet:
    """Every value comes as one per row of the sheet. `kept` says which rows are still good."""

    def __init__(
        self,
        sheet: Sheet,
        columns: dict[str, str],
        options: Options,
        name: str,
        named: frozenset[str] = frozenset(),
    ) -> None:
        self.sheet = replace(sheet, columns=dict(sheet.columns))  # A layout may fill in cells.
        self.columns = dict(columns)
        self.options = options
        self.name = name
        self.named = named  # The fields that were not mapped by a guess of ours.
        self.kept = np.ones(len(sheet.lines), bool)
        self.left_out = [sheet.left_out]
        self.notes = list(sheet.notes)
        self.used = set(columns.values())
        # These are set by the layouts that list reservations.
        self.today: int | None = None  # The list's day, if it has booking dates and so is kept.
        self.listed: pd.DataFrame | None = None  # Each row's count, nights and lead, as stated.
        self.faults: list[str] = []  # Slips that were mended, and that the user should see.
        self.first_sale: pd.Series | None = None
        self.statuses: dict[str, str] = {}  # What each word was taken to mean.

    def __contains__(self, name: str) -> bool:
        """Whether a column is mapped, and holds anything."""
        return name in self.columns and not self.cells(name).missing.all()

    def cells(self, name: str) -> Cells:
        return self.sheet.columns[self.columns[name]]

    def leave_out(self, rows: np.ndarray, reason: str) -> None:
        """`rows` is a mask or a list of positions."""
        gone = np.zeros(len(self.kept), bool)
        gone[rows] = True
        if len(rows := np.flatnonzero(gone & self.kept)):
            self.kept[rows] = False
            self.left_out.append(omissions(self.sheet.lines[rows], reason))

    def reject(self, header: str, rows: np.ndarray, fault: str, share: float = TOLERATED) -> None:
        """Leave out faulty rows, or refuse the file if there are too many."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if not len(rows := rows[self.kept[rows]]):
            return
        cells = self.sheet.columns[header]
        # A row that is mostly empty is a remark or a sum, and says nothing against the column.
        filled = sum(~column.missing[column.codes[rows]] for column in self.sheet.columns.values())
        full = rows[2 * filled > len(self.sheet.columns)] if len(rows) < 4 else rows
        if len(full) > share * len(self.kept) or len(rows) == self.kept.sum():
            row = full[0] if len(full) else rows[0]
            more = f" The same goes for {len(rows) - 1:,} more rows." if len(rows) > 1 else ""
            found = repr(cells[row][:40]) if cells[row] else "the cell"
            raise InputError(
                f"Line {self.sheet.lines[row]}, column {header}: {found} {fault}.{more} "
                "Correct the file, or map another column."
            )
        self.leave_out(rows, f"{header} {fault}")

    def text(self, name: str, *, required: bool = True) -> pd.Categorical:
        cells = self.cells(name)
        missing = cells.missing & ~cells.matches("NAN?")  # North America, and Nadi's airport.
        if required:
            self.reject(self.columns[name], cells.where(missing), "is empty", 0.5)
        texts = cells.texts.mask(missing).str.normalize("NFC")
        texts = texts.str.replace("[\\s\xa0]+", " ", regex=True)
        if texts.str.contains("||", regex=False).any():  # One for each leg, as in Delta||Delta.
            legs = texts.str.split("||", regex=False)
            texts = legs.map(lambda each: " + ".join(dict.fromkeys(each)), na_action="ignore")
        alike = texts.str.normalize("NFKC").str.lower().str.replace("’", "'").str.rstrip(".")
        if name == "flight":
            alike = flight_numbers(alike)
        if alike.nunique() < texts.nunique():
            rows = np.bincount(cells.codes, minlength=len(texts))
            usual = texts.iloc[np.argsort(-rows, kind="stable")]
            texts = usual.groupby(alike).transform("first").sort_index()
            self.notes.append(f"{self.columns[name]} spells some labels in two ways, read as one.")
        codes, labels = pd.factorize(texts)
        return pd.Categorical.from_codes(cells.spread(codes.astype("i4")), labels, validate=False)

    def number(self, name: str, *, required: bool = False) -> np.ndarray:
        values = self.parse_numbers(self.cells(name), self.columns[name])
        return self.checked(name, values, "a number", required=required)

    def count(self, name: str, *, required: bool = True, signed: bool = False) -> np.ndarray:
        cells = self.cells(name)
        header = self.columns[name]
        values = self.parse_numbers(cells, header, whole=True)
        if not signed:
            self.reject(header, cells.where(values < 0), "is negative")
        if name == "days_before":
            self.reject(header, cells.where(values % 1 > 0), "is not a whole number of days")
        return self.checked(name, _whole(values), "a number", required=required)

    def share(self, name: str, yes: str = YES, no: str = NO) -> np.ndarray:
        """A flag, or a share from 0 to 1."""
        cells = self.cells(name)
        numbers = cells.numbers
        values = np.fmin(numbers.point, numbers.comma)
        values[(values < 0) | (values > 1)] = np.nan
        values[cells.matches(yes)], values[cells.matches(no)] = 1, 0
        return self.checked(name, values, "yes, no or a share from 0 to 1")

    def hours(self, name: str) -> np.ndarray:
        values = dates.hours(self.cells(name).texts, self.columns[name], self.options.times)
        return self.checked(name, values, "a time of day")

    def day(self, name: str, *, required: bool = True) -> np.ndarray:
        """Days since 1970."""
        cells = self.cells(name)
        if self.sheet.separator is None:
            _refuse_half_converted(cells, self.columns[name])
        days = self._days(cells, self._order(cells, self.columns[name]))
        if required:
            return self.checked(name, _whole(days), "a date", required=True)
        blank = cells.matches(dates.PLACEHOLDER)
        found = self.checked(name, np.where(blank, 0, days), "a date")
        return np.where(cells.spread(blank), np.nan, found)

    def days_in(self, header: str) -> np.ndarray:
        """The dates of a column that is not mapped, in the order that the departures have."""
        cells = self.sheet.columns[header]
        order = self._order(self.cells("departure_date"), self.columns["departure_date"])
        return cells.spread(self._days(cells, order))

    def header_days(self, texts: list[str]) -> np.ndarray:
        """Dates in the headers, which have a say in the order of the departures' too."""
        cells = Cells.of(texts)
        order = self._order(cells, "the headers")
        either = np.array_equal(cells.days["dmy"], cells.days["mdy"], equal_nan=True)
        if self.options.dayfirst is None and order != "ymd" and not either:
            self.options = replace(self.options, dayfirst=order == "dmy")
        if np.isnan(days := cells.spread(self._days(cells, order))).any():
            raise InputError(f"The header {texts[np.isnan(days).argmax()]} is not a date.")
        return days.astype(int)

    def as_of(self) -> int | None:
        if self.options.as_of is None:
            return None
        read = dates.days(pd.Series([str(self.options.as_of)], dtype="str"))
        if read["dmy"][0] != read["mdy"][0]:
            raise InputError(f"{self.options.as_of!r} is not a date such as 2025-03-14.", "as_of")
        return int(read["dmy"][0])

    def markets(self, *, required: bool = True) -> dict[str, pd.Categorical]:
        """The market's label, and the fields that it is built from."""
        names = [name for name in ("market", *MARKET_FIELDS) if name in self.columns]
        names = [name for name in names if name in self or self.cells(name).says("NAN").any()]
        essential = ("market", "origin", "destination") if required else ()
        fields = {name: self.text(name, required=name in essential) for name in names}
        if not names and required:
            codes = np.zeros(len(self.kept), np.int8)
            return {"market": pd.Categorical.from_codes(codes, [self.options.market or self.name])}
        if names in ([], ["market"]):
            return fields
        number, first = distinct(field.codes for field in fields.values())
        heads = pd.DataFrame({name: field[first] for name, field in fields.items()}).astype("str")
        labels = market_labels(heads)
        if "market" in heads:  # A route's label gains the fields that divide it further.
            varies = heads.groupby("market").nunique().max() > 1
            further = market_labels(heads[varies.index[varies]])
            labels = (heads["market"] + " " + further).str.strip()
        codes, labels = pd.factorize(labels.mask(labels == ""))
        return fields | {"market": pd.Categorical.from_codes(codes[number], labels)}

    def checked(
        self, name: str, values: np.ndarray, what: str, *, required: bool = False
    ) -> np.ndarray:
        """From a value for each distinct text to one per row, leaving out the unreadable."""
        cells = self.cells(name)
        header = self.columns[name]
        self.reject(header, cells.where(np.isnan(values) & ~cells.missing), f"is not {what}")
        if required:
            self.reject(header, cells.where(cells.missing), "is empty", 0.5)
        return cells.spread(values)

    def parse_numbers(self, cells: Cells, header: str, *, whole: bool = False) -> np.ndarray:
        numbers = cells.numbers
        doubtful = numbers.doubtful
        if self.options.decimal or not doubtful.any():
            return numbers.read(self.options.decimal or ".")
        marks = numbers.marks or self._marks
        if len(marks) == 1:
            return numbers.read(min(marks))
        decimals = [minor_units(code(sign) or "") for sign in numbers.signs]
        if not marks and decimals and max(decimals) <= USUAL_DECIMALS:  # 1.234 is no fraction.
            return numbers.larger
        exact = [mark for mark in ".," if not (numbers.read(mark)[doubtful] % 1).any()]
        suited = exact if whole and exact else [".", ","]
        stated = self.cells("currency").listed if "currency" in self else []
        stated = [] if whole else [*stated, *numbers.signs, self.options.currency or ""]
        # A file with commas between its cells has decimal points. But 150.000 COP may be no 150,
        # and 150,000 TND may be just that.
        pesos = (numbers.point < numbers.comma).any() and any(map(has_no_cents, stated))
        mills = any(minor_units(each) > USUAL_DECIMALS for each in stated)
        dinars = (numbers.point > numbers.comma).any() and mills
        if self.sheet.separator == "," and not (numbers.marks or pesos or dinars):
            suited = [mark for mark in suited if mark == "."]
        if len(suited) == 1:
            return numbers.read(suited[0])
        example = cells.texts[doubtful].iloc[0]
        raise question(
            f"Is {example} in {header} {numbers.point[doubtful][0]:g}, with a decimal point, or "
            f"{numbers.comma[doubtful][0]:g}, with a decimal comma?",
            "decimal",
        )

    @cached_property
    def _marks(self) -> set[str]:
        columns = (self.cells(name) for name in NUMBERS if name in self.columns)
        return set().union(*(cells.numbers.marks for cells in columns))

    def _days(self, cells: Cells, order: str) -> np.ndarray:
        if not self.sheet.from_1904:
            return cells.days[order]
        return cells.days[order] + dates.LATER_IN_1904 * cells.matches(r"\d{5}(\.\d+)?")

    def _order(self, cells: Cells, header: str) -> str:
        """The order of day, month and year: from the column, then from the columns beside it."""
        read = cells.days
        if self.options.yearfirst and not np.isnan(read["ymd"]).all():
            return "ymd"
        if self.options.dayfirst is not None:
            return "dmy" if self.options.dayfirst else "mdy"
        day_only = np.isnan(read["mdy"]) & ~np.isnan(read["dmy"])
        month_only = np.isnan(read["dmy"]) & ~np.isnan(read["mdy"])
        orders = self._possible(read)
        if day_only.any() and month_only.any() and orders != ["ymd"]:
            raise question(
                f"{header} holds both {cells.texts[day_only].iloc[0]} and "
                f"{cells.texts[month_only].iloc[0]}. Which order is right?",
                "dayfirst",
            )
        for other in (self.cells(name) for name in DATES if name in self):
            orders = [order for order in orders if order in self._possible(other.days)] or orders
        if all(np.array_equal(read[order], read[orders[0]], equal_nan=True) for order in orders):
            return orders[0]
        if len(agreeing := [order for order in orders if self._consistent(order)]) == 1:
            return agreeing[0]
        example = cells.texts[np.abs(read[orders[0]] - read[orders[-1]]) > 0].head(1).sum()
        if "ymd" in orders:
            raise question(f"Does {example} in {header} start with the year?", "yearfirst")
        raise question(f"Is {example} in {header} day or month first?", "dayfirst")

    def _possible(self, read: dict[str, np.ndarray]) -> list[str]:
        failures = {order: np.isnan(days).sum() for order, days in read.items()}
        orders = [order for order in read if failures[order] == min(failures.values())]
        if "ymd" in orders and len(orders) > 1 and failures["ymd"] < len(read["ymd"]):
            # A short year seldom comes first, unless the dates then lie much closer together.
            span = {order: np.nanmax(read[order]) - np.nanmin(read[order]) for order in orders}
            same = np.array_equal(read["ymd"], read[orders[0]], equal_nan=True)
            closer = span.pop("ymd") < min(span.values()) and self.options.yearfirst is None
            return orders if same or closer else orders[:-1]
        return orders

    def _consistent(self, order: str) -> bool:
        """Whether the dates, read in this order, agree with each other and with the day counts."""
        if "departure_date" not in self:
            return True
        day = {n: self.cells(n).spread(self.cells(n).days[order]) for n in DATES[:4] if n in self}
        departure = day["departure_date"]
        spans = [("days_before", departure - day[n]) for n in DATES[1:3] if n in day]
        spans += [("nights", day["check_out"] - departure)] if "check_out" in day else []
        wrong = np.zeros(len(departure), bool)
        for name, span in spans:
            wrong |= span < 0
            if name in self:
                stated = self.cells(name).spread(self.cells(name).numbers.point)
                wrong |= np.abs(span - np.abs(stated)) > 1
        if "weekday" in self:
            cells = self.cells("weekday")
            named = cells.texts.mask(cells.matches(r"\d"), "").map(dates.weekday)
            wrong |= np.abs(cells.spread(named.to_numpy(float)) - (departure + 3) % 7) > 0
        return wrong.mean() <= 0.01


def _refuse_half_converted(cells: Cells, header: str) -> None:
    """Excel, set to the other order, swaps day and month where it can and leaves the rest text."""
    stored = cells.matches(r"\d{4}-\d\d-\d\d.*")
    typed = cells.matches(r"\d\d?[./-]\d\d?[./-]\d.*")
    if stored.sum() < 2 or not typed.any():
        return
    one_way = np.isnan(cells.days["dmy"]) != np.isnan(cells.days["mdy"])
    if one_way[typed].all() and (cells.texts[stored].str[8:10] <= "12").all():
        raise InputError(
            f"In {header}, days over 12 such as {cells.texts[typed].iloc[0]} are text, and the "
            "rest are Excel dates. Excel has probably swapped their day and month. Add the "
            "original export, without saving it in Excel."
        )


def _whole(values: np.ndarray) -> np.ndarray:
    """Integers where possible. Before they are spread over the rows, that costs nothing."""
    return values.astype(np.int64) if (values % 1 == 0).all() else values
