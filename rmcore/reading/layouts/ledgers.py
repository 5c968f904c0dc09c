"""Lists in which several lines are about one sale: refunds, payments and versions."""

from collections import defaultdict

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.sheet import MOST_JUDGED
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.tables.limits import LONGEST_STAY
from rmcore.tables.ordering import numbered

SAME_SALE = ("market", "departure_date", "nights", "flight", "departure_time", "night")
MIN_SHARE_REFUNDED = 0.5  # Of the price. Less is a discount after the fact.
MIN_SHARE_NEGATIVE = 0.01  # Of the lines. Fewer are slips.
MIN_SHARE_SUPERSEDED = 0.9  # Of the cancelled lines, that have a standing twin in a log.
MIN_SHARE_REDATED = 0.5  # Of the references that come twice.
ANSWERS = {
    "sum": "each line is another room or seat",
    "last": "they are versions: keep the last",
    "merge": "they are payments: one booking, with the amounts added up",
}


def settled(mapped: MappedSheet, sales: pd.DataFrame) -> pd.DataFrame:
    """A row for each sale. `sales` is indexed by place in the sheet, with `status` and `lost`."""
    sales = _refunded(mapped, sales.assign(refund=False))
    sign = _sign_of_ledger(mapped, sales, sales.pop("refund").to_numpy())
    answer = mapped.options.repeats
    if answer == "sum" or not (sign or answer == "merge"):
        return sales
    if answer is None:
        raise InputError(f"{sign} What are such lines?", "repeats", ANSWERS)
    return _latest(mapped, sales) if answer == "last" else _merged(mapped, sales)


def _sale_numbers(sales: pd.DataFrame, *otherwise: str) -> np.ndarray:
    """The same for the lines of one sale: by reference, or else by the `otherwise` columns."""
    referenced = "reference" in sales and sales["reference"].notna().all()
    names = (*SAME_SALE, *(["reference"] if referenced else otherwise))
    return numbered(sales, [name for name in names if name in sales])


def _refunded(mapped: MappedSheet, sales: pd.DataFrame) -> pd.DataFrame:
    """A refund takes its rooms or seats from its sale, and stands for them as cancelled."""
    stated = ((sales["status"] == "refund") | (sales["bookings"] < 0)).to_numpy()
    refunds = stated | (sales["price"] < 0).to_numpy()
    if not (stated.any() or sales["price"].round(2).isin(-sales["price"][refunds].round(2)).any()):
        return sales
    sale = _sale_numbers(sales, "fare_class", "room_type")
    referenced = "reference" in sales
    units = sales["bookings"].abs().to_numpy(float, copy=True)
    price = sales["price"].abs().to_numpy(copy=True)
    booked = sales["booking_date"].to_numpy(float, copy=True)
    lost = sales["lost"].to_numpy(copy=True)
    status = sales["status"].to_numpy(object, copy=True)
    standing = ~refunds & np.isin(sale, sale[refunds]) & (status != "cancelled")
    by_sale, by_price = defaultdict(list), defaultdict(list)
    for row in np.flatnonzero(standing)[np.argsort(-booked[standing], kind="stable")]:
        by_sale[sale[row]].append(row)
        by_price[sale[row], round(price[row], 2)].append(row)
    paired = np.zeros(len(sales), bool)
    for refund in np.flatnonzero(refunds):
        row = _earliest(by_price[sale[refund], round(price[refund], 2)], units)
        if row is None and stated[refund] and (referenced or np.isnan(price[refund])):
            row = _earliest(by_sale[sale[refund]], units)
        if row is None or price[refund] * units[refund] < MIN_SHARE_REFUNDED * price[row]:
            continue
        paired[refund] = True
        units[refund] = min(units[refund], units[row])
        units[row] -= units[refund]
        if np.isnan(lost[refund]) and booked[refund] > booked[row]:
            lost[refund] = booked[refund]
        booked[refund], price[refund], status[refund] = booked[row], price[row], "cancelled"
    if paired.any():
        mapped.notes.append(
            f"{paired.sum():,} lines are refunds. Each cancels the sale it repeats."
        )
    mapped.leave_out(sales.index[stated & ~paired].to_numpy(), "A refund of no sale in the file")
    price = np.where(refunds & ~paired, -price, price)
    sales = sales.assign(
        bookings=units, price=price, booking_date=booked, lost=lost, status=status, refund=paired
    )
    return sales[~(stated & ~paired) & ~(standing & (units == 0))]


def _earliest(rows: list[int], units: np.ndarray) -> int | None:
    """Of the sales that still have anything left. The list runs from the latest."""
    while rows and not units[rows[-1]]:
        rows.pop()
    return rows[-1] if rows else None


def _sign_of_ledger(mapped: MappedSheet, sales: pd.DataFrame, refunds: np.ndarray) -> str:
    """What shows that lines with one reference are not simply its rooms or passengers."""
    negative = (sales["price"] < 0).to_numpy()
    ledger = "entry" in mapped or negative.mean() >= MIN_SHARE_NEGATIVE
    if not ledger and "reference" not in sales:
        return ""
    sale = _sale_numbers(sales, "booking_date", "room_type", "fare_class")
    gone = (sales["status"] == "cancelled").to_numpy()
    standing = np.bincount(sale, ~gone)
    twice = standing[sale] > 1
    if ledger and (rows := twice & (negative | ("entry" in mapped))).any():
        return f"Line {_line(mapped, sales, rows)} repeats the booking of another line in a ledger."
    if "reference" not in sales:
        return ""
    superseded = gone & ~refunds & (standing[sale] > 0)
    if superseded.sum() > max(1, MIN_SHARE_SUPERSEDED * (gone & ~refunds).sum()):
        line = _line(mapped, sales, superseded)
        return f"Line {line} cancels a booking that another line still shows as standing."
    version = _version_numbers(sales)
    again = ~refunds & (np.bincount(version, ~refunds)[version] > 1)
    for header in _other_dates(mapped, sales) if again.any() else ():
        texts = mapped.sheet.columns[header].identities[sales.index[again]]
        redated = pd.Series(texts).groupby(version[again]).nunique() > 1
        if redated.mean() >= MIN_SHARE_REDATED:
            line = _line(mapped, sales, again)
            return f"The reference of line {line} comes again with another date in {header}."
    return ""


def _version_numbers(sales: pd.DataFrame) -> np.ndarray:
    """A stay can be moved, whereas two flights under one reference are a return."""
    referenced = "reference" in sales and sales["reference"].notna().all()
    if referenced and (sales["nights"] > 1).any() and "night" not in sales:
        return numbered(sales, ["market", "reference"])
    return _sale_numbers(sales, "booking_date", "room_type", "fare_class")


def _other_dates(mapped: MappedSheet, sales: pd.DataFrame) -> list[str]:
    """Unused columns of dates that lie about the time of the bookings, unlike birthdays."""
    booked = sales["booking_date"].median()
    unused = mapped.sheet.besides(mapped.used)[:MOST_JUDGED]
    dated = [h for h in unused if (it := mapped.sheet.content(h)).dated and not it.numeric]
    return [h for h in dated if abs(mapped.sheet.content(h).day - booked) < LONGEST_STAY]


def _latest(mapped: MappedSheet, sales: pd.DataFrame) -> pd.DataFrame:
    """By the file's own date of change where it has one, and else by the order of its lines."""
    changed = np.zeros(len(sales))
    for header in _other_dates(mapped, sales)[:1]:
        changed = np.nan_to_num(mapped.days_in(header)[sales.index])
    order = np.argsort(changed, kind="stable")
    earlier = np.empty(len(sales), bool)
    earlier[order] = pd.Series(_version_numbers(sales)[order]).duplicated(keep="last")
    mapped.leave_out(sales.index[earlier].to_numpy(), "An earlier version of a later line")
    return sales[~earlier]


def _merged(mapped: MappedSheet, sales: pd.DataFrame) -> pd.DataFrame:
    sale = _sale_numbers(sales, "booking_date", "room_type", "fare_class")
    sale = 2 * sale + (sales["status"] == "cancelled").to_numpy()
    first = ~pd.Series(sale).duplicated().to_numpy()
    worth = (sales["price"] * sales["bookings"]).groupby(sale).transform("sum", min_count=1)
    if not first.all():
        mapped.notes.append(f"{(~first).sum():,} lines add their amount to an earlier line's stay.")
    sales = sales.assign(price=worth / sales["bookings"].clip(lower=1))
    unsold = first & (sales["price"] < 0).to_numpy()
    mapped.leave_out(sales.index[unsold].to_numpy(), "A refund of no sale in the file")
    return sales[first & ~unsold]


def _line(mapped: MappedSheet, sales: pd.DataFrame, rows: np.ndarray) -> int:
    return mapped.sheet.lines[sales.index[rows][-1]]
