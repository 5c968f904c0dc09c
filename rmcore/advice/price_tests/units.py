"""What each drawn unit of a test sold, beside what was known of it before its spell."""

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.elasticity.price_history import days_on_sale, inferred
from rmcore.stats.arrays import carried_forward
from rmcore.tables.days import day_numbers
from rmcore.tables.schema import require
from rmcore.tables.snapshots import Grid, checked, dates, numbers, without_classes

PACE_PRIOR = 8  # A departure's level is (sold + this) / (usually sold + this).
# A day's bookings count up to so many times those expected, and so many more. The rest is a group.
GROUP_OVER_USUAL = 4
MIN_GROUP = 8


def plan_cells(snapshots: pd.DataFrame, plan: pd.DataFrame) -> pd.DataFrame:
    """A row per departure and snapshot that lies within a spell, and was on sale."""
    plan = _checked_plan(plan)
    require(snapshots, ("departure_date", "price"), "snapshots")
    grid = Grid.of(without_classes(checked(snapshots)))
    exposure = days_on_sale(grid)
    sold = grid.column("bookings") * (exposure > 0)
    usual = exposure * (sold.sum(axis=0) + 0.5) / (exposure.sum(axis=0) + 1)
    log_price, log_known = _log_prices(grid, sold)

    day = day_numbers(grid.departures["departure_date"])
    departures = pd.DataFrame({"row": range(len(day)), "day": day})
    spells = plan.merge(departures, on="day")
    # The first column whose snapshot falls within each spell, and the one after its last.
    start = np.searchsorted(-grid.days_before, spells["first"] - spells["day"])
    end = np.searchsorted(-grid.days_before, spells["last"] - spells["day"], "right")
    columns = np.arange(len(grid.days_before))
    spell, column = np.nonzero((columns >= start[:, None]) & (columns < end[:, None]))
    row, before = spells["row"].to_numpy()[spell], start[spell]

    def at_start(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, 0), (1, 0)))[row, before]

    level = (at_start(sold.cumsum(axis=1)) + PACE_PRIOR) / (
        at_start(usual.cumsum(axis=1)) + PACE_PRIOR
    )
    cells = spells.iloc[spell][["unit", "first", "factor"]].assign(
        row=row,
        days_before=grid.days_before[column],
        weekday=(day[row] + 3) % 7,
        bookings=sold[row, column],
        expected=usual[row, column] * level,
        level=np.log(level),
        price=np.exp(log_price[row, column]),
        log_price=(log_price - _by_days_before(log_price))[row, column],
        price_before=at_start(np.nan_to_num(log_known - _by_days_before(log_known))),
    )
    # A snapshot that also covers days before the spell belongs to neither arm.
    opened = day[row] - cells["days_before"] - grid.days_covered()[row, column] + 1
    cells = cells[(cells["expected"] > 0) & (opened >= cells["first"])]
    cells["counted"] = cells["bookings"].clip(
        upper=MIN_GROUP + GROUP_OVER_USUAL * cells["expected"]
    )
    # A price paid counts once, and one on offer by the bookings that it could expect.
    weight = 1.0 if inferred(grid.snapshots) else cells["expected"]
    cells["price_weight"] = weight * cells["log_price"].notna()
    return cells.join(grid.departures.drop(columns="weekday", errors="ignore"), on="row")


def units_of(cells: pd.DataFrame) -> pd.DataFrame:
    """Sums over each unit's cells, and means of what describes them."""
    groups = cells.groupby("unit")
    units = groups[["counted", "expected", "price_weight"]].sum()

    def means(values: pd.DataFrame, weight: str) -> pd.DataFrame:
        sums = values.mul(cells[weight], axis="index").groupby(cells["unit"]).sum()
        return sums.div(units[weight].replace(0, np.nan), axis="index")

    described = cells[["level", "price_before"]].assign(
        root_days=np.sqrt(cells["days_before"]),
        **{f"weekday {day}": cells["weekday"] == day for day in range(1, 7)},
    )
    parts = [groups[["first", "factor"]].first(), means(described, "expected")]
    return units.join([*parts, means(cells[["log_price"]], "price_weight")])


def _log_prices(grid: Grid, sold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """That of each cell, and the latest known by then. From reservations, it is that paid."""
    price = grid.column("price")
    if inferred(grid.snapshots):
        clean = (sold > 0) & (grid.column("cancellations") == 0)  # Else refunds are in the revenue.
        price = clean * grid.column("revenue") / np.maximum(sold, 1)
    logs = np.log(np.where(price > 0, price, np.nan))
    return logs, carried_forward(logs, price > 0)


def _by_days_before(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)


def _checked_plan(plan: pd.DataFrame) -> pd.DataFrame:
    """With dates as day numbers. Without a `unit`, each row was drawn by itself."""
    require(plan, ("departure_date", "first", "last", "factor"), "plan's rows")
    factor = numbers(plan, "factor")
    days = {name: dates(plan, name) for name in ("departure_date", "first", "last")}
    if not (np.isfinite(factor) & (factor > 0)).all() or any(x.hasnans for x in days.values()):
        raise InputError("Each row of the plan needs its three dates, and a factor above 0.")
    rows = pd.DataFrame({name: day_numbers(date) for name, date in days.items()})
    rows = rows.rename(columns={"departure_date": "day"}).assign(factor=factor)
    rows["unit"] = pd.factorize(plan["unit"])[0] if "unit" in plan else rows.index
    rows = rows.sort_values(["day", "first"], ignore_index=True)
    if (rows["first"] <= rows.groupby("day")["last"].shift()).any():
        raise InputError("Two spells of one departure overlap. Read one plan at a time.")
    return rows
