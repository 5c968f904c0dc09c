"""Bookings and availability as periods × products, from a choices table or from snapshots."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.stats.kmeans import ratio
from rmcore.tables.schema import SCHEMAS, require
from rmcore.tables.snapshots import checked, dates, departure_key, numbers, whole_histories


@dataclass(frozen=True)
class PeriodSales:
    """The periods and products that were ever open, which are all that the model can speak of."""

    bookings: np.ndarray
    open: np.ndarray
    periods: pd.Index
    products: pd.Index
    all_periods: pd.Index
    all_products: pd.Index
    notes: tuple[str, ...]

    @classmethod
    def of(cls, table: pd.DataFrame) -> "PeriodSales":
        require(table, (), "choices")
        notes: list[str] = []
        if "market" in table and (markets := table["market"].nunique()) > 1:
            raise InputError(f"The table holds {markets} markets. Pass one market at a time.")
        if "fare_class" in table and "product" not in table:
            table, notes = _from_snapshots(checked(table, filled=("days_before",)))
        require(table, SCHEMAS["choices"].required, "choices")
        sold, share_open = _checked(table, ["period", "product"])
        (row, periods), (column, products) = (_numbered(table[n]) for n in ("period", "product"))
        bookings, is_open = np.zeros((2, len(periods), len(products)))
        bookings[row, column], is_open[row, column] = sold, share_open
        if missing := bookings.size - len(table):
            notes.append(f"Products with no row in a period count as closed ({missing:,} cases).")
        if (stray := bookings * (is_open == 0)).any():
            notes.append(
                f"Bookings made while a product was closed are left out: {stray.sum():,g} of "
                f"{listed(products[stray.any(axis=0)])}. Check the availability."
            )
            bookings -= stray
        if not bookings.any():
            raise InputError("No product sold while it was open, so there is no choice to model.")
        used, offered = is_open.any(axis=1), is_open.any(axis=0)
        for names, remark in (
            (periods[~used], "Nothing was open, so demand is unknown, in"),
            (products[~offered], "Never open, and so without a utility:"),
            (products[offered & ~bookings.any(axis=0)], "Never sold, and so given no demand:"),
        ):
            if len(names):
                notes.append(f"{remark} {listed(names)}.")
        kept = np.ix_(used, offered)
        labels = periods[used], products[offered], periods, products
        return cls(bookings[kept], is_open[kept], *labels, tuple(notes))

    @property
    def availability_varies(self) -> bool:
        return bool(np.ptp(self.open[:, self.bookings.any(axis=0)], axis=0).max() > 1e-9)

    def rates(self, mix: np.ndarray, share: np.ndarray | float) -> np.ndarray:
        """Expected bookings per unit of first-choice demand. Leading axes are kept."""
        remaining = 1 - np.asarray(share)[..., None] * (mix @ (1 - self.open).T)
        return self.open * mix[..., None, :] / remaining[..., None]


def listed(names: Iterable[object], most: int = 5) -> str:
    texts = [str(name).removesuffix(" 00:00:00") for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def _numbered(labels: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's number, and the labels in order, so that the order of the rows cannot matter."""
    return pd.factorize(pd.Series(np.asarray(labels)), sort=True)


def _checked(table: pd.DataFrame, key: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The bookings and the availability of each row."""
    if table.empty:
        raise InputError("The table has no rows.")
    sold = numbers(table, "bookings")
    share_open = numbers(table, "open") if "open" in table else np.ones(len(table))
    sold = np.where(np.isnan(sold) & (share_open == 0), 0, sold)
    names = " and ".join(key)
    for bad, fault in (
        (table[key].isna().any(axis=1).to_numpy(), f"has a gap in {names}. Fill it in"),
        (table.duplicated(key).to_numpy(), f"repeats the {names} of an earlier row. Add them up"),
        (~np.isfinite(sold) | (sold < 0), "has {sold:g} bookings. Give a number from 0 up"),
        (~((share_open >= 0) & (share_open <= 1)), "has open = {open:g}. Give a share from 0 to 1"),
    ):
        if bad.any():
            row = bad.argmax()
            found = fault.format(sold=sold[row], open=share_open[row])
            raise InputError(f"Row {table.index[row]} {found}.")
    return sold, share_open


def _from_snapshots(snapshots: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """One period per departure. A class is open for the part of its booking curve on sale."""
    require(snapshots, ("fare_class",), "snapshots")
    if "open" in snapshots:
        snapshots = snapshots.assign(open=np.nan_to_num(numbers(snapshots, "open"), nan=1))
    key = departure_key(snapshots)
    sold, share_open = _checked(snapshots, [*key, "days_before", "fare_class"])
    row, periods = _departures(snapshots, key)
    point, days = _numbered(pd.Series(numbers(snapshots, "days_before")))
    column, classes = _numbered(snapshots["fare_class"])

    # Each class's bookings per open interval. One interval at the pooled rate fills the gaps.
    booked, exposure = np.zeros((2, len(days), len(classes)))
    np.add.at(booked, (point, column), sold * (share_open > 0))
    np.add.at(exposure, (point, column), share_open)
    pooled = ratio(booked.sum(axis=1) + 1e-6, exposure.sum(axis=1) + 1)
    curve = (booked + pooled[:, None]) / (exposure + 1)

    cells = pd.DataFrame({"row": row, "column": column, "bookings": sold})
    cells["weight"] = curve[point, column]
    cells["open"] = cells["weight"] * share_open
    whole = whole_histories(snapshots, pd.Series(curve.sum(axis=1), days))
    notes = []
    if whole.any() and not whole.all():
        cells = cells[whole]
        notes.append(
            f"Left out, as still on sale or opened before the data begin: "
            f"{len(np.unique(row[~whole])):,} of {len(periods):,} periods."
        )
    elif not whole.any():
        notes.append("No period has a whole booking history, so demand is the demand so far.")
    totals = cells.groupby(["row", "column"], as_index=False).sum()
    choices = {
        "period": periods[totals["row"]],
        "product": classes[totals["column"]],
        "bookings": totals["bookings"],
        "open": np.minimum(totals["open"] / totals["weight"], 1),
    }
    return pd.DataFrame(choices), notes


def _departures(snapshots: pd.DataFrame, key: list[str]) -> tuple[np.ndarray, pd.Index]:
    """Each row's departure, and their labels: the date, with the flight if a day has several."""
    if "departure_date" not in key:
        return _numbered(snapshots[key[0]])
    days = dates(snapshots)
    if len(key) == 1 or snapshots[key[1]].groupby(days.to_numpy()).nunique().max() == 1:
        return _numbered(days)
    departures = days.groupby([days.array, snapshots[key[1]].array], dropna=False)
    labels = [f"{day:%Y-%m-%d} {flight}" for day, flight in departures.size().index]
    return departures.ngroup().to_numpy(), pd.Index(labels)
