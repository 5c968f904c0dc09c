"""The books with their forecast, by date and by month. Any split adds up to the total."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rmcore.demand.books.ledger import FIGURES, LAST_YEAR, Ledger
from rmcore.demand.forecast.history import YEAR
from rmcore.demand.forecast.together import Z80, total_spread
from rmcore.tables.days import day_numbers

SUMMED = [*FIGURES, *LAST_YEAR, "forecast", "revenue_forecast"]
LONGEST_LEAD = 366
BETWEEN_MARKETS = 0.5  # The correlation that their months' errors are taken to have.
# Each line of a month: its seats, its revenue and the capacity that they are set against.
LINES = {
    "on_books": ("on_hand", "revenue", "capacity"),
    "picked_up": ("pickup", "revenue_pickup", "capacity"),
    "last_year": ("last_year", "revenue_last_year", "capacity_last_year"),
    "forecast": ("forecast", "revenue_forecast", "capacity"),
    "moved": ("moved", "revenue_moved", "no capacity"),
    "budget": ("budget", "revenue_budget", "capacity"),
}


def with_forecast(
    books: pd.DataFrame, forecast: pd.DataFrame, ledger: Ledger, as_of: int, by: Sequence[str]
) -> pd.DataFrame:
    """Each group keeps what will stay of its own, and gets its usual share of what is to come.

    `books` is the ledger's, by the same groups. `forecast` is indexed by date, and has the
    `forecast`, its `revenue` and those `staying`. A date that is past ends as it stands.
    """
    date = books["departure_date"]
    total = forecast.reindex(date).set_axis(books.index)
    lead = (day_numbers(date) - as_of).clip(0, LONGEST_LEAD)
    shares = _shares_to_come(ledger, as_of, by)
    place = np.arange(len(books)) % shares.shape[2]
    all_groups = books[["on_hand", "revenue"]].groupby(date).transform("sum")
    stays = (total["staying"] / all_groups["on_hand"].replace(0, np.nan)).fillna(0)
    finals = {}
    for share, name, final in zip(
        shares, ("on_hand", "revenue"), ("forecast", "revenue"), strict=True
    ):
        to_come = total[final] - stays * all_groups[name]
        finals[name] = (stays * books[name] + share[lead, place] * to_come).where(
            lead > 0, books[name]
        )
    return books.assign(forecast=finals["on_hand"], revenue_forecast=finals["revenue"])


def _shares_to_come(ledger: Ledger, as_of: int, by: Sequence[str]) -> np.ndarray:
    """Seats and revenue × days ahead × groups, from the bookings that lasted in the past year."""
    group, groups = ledger.groups(by)
    rows = ledger.between(as_of - YEAR + 1, as_of)
    if not rows["kept"].any():
        rows = ledger.entries[ledger.entries["day"] <= as_of]
    lead = (rows["date"] - rows["day"]).clip(0, LONGEST_LEAD).to_numpy()
    cell = lead * len(groups) + group[rows["label"]]
    shares = []
    for amount in rows["kept"], rows["revenue"].clip(0).fillna(0) * (rows["kept"] > 0):
        booked = np.bincount(cell, amount, (LONGEST_LEAD + 1) * len(groups)).reshape(
            -1, len(groups)
        )
        # What is booked with fewer days to go. Where that is nothing, all leads stand in.
        later = booked.cumsum(axis=0) - booked + 1e-9 * booked.sum(axis=0) + 1e-18
        shares.append(later / later.sum(axis=1, keepdims=True))
    return np.array(shares)


def added_up(rows: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
    """A sum is unknown if any of its parts is, so that no year is set against part of another."""
    amounts = rows.columns.intersection(
        [*SUMMED, *(name for line in LINES.values() for name in line)]
    )
    table = rows.groupby(list(key), sort=False)[amounts].sum(skipna=False).reset_index()
    return table.assign(
        pace=table["on_hand"] - table["last_year"],
        rate=table["revenue"] / table["on_hand"].where(table["on_hand"] > 0),
    )


def daily_budget(budget: pd.DataFrame, dates: pd.Series) -> pd.DataFrame:
    """`budget` and `revenue_budget` for these dates. A month is spread evenly, and a day wins."""
    rows = budget.reindex(columns=["date", "end_date", "bookings", "revenue"])
    rows["days"] = (rows["end_date"] - rows["date"]).dt.days + 1
    daily = pd.DataFrame(np.nan, dates.index, ["budget", "revenue_budget"])
    rows = rows.sort_values("days", ascending=False, kind="stable")
    for measure, column in zip(("bookings", "revenue"), daily, strict=True):
        for row in rows.dropna(subset=measure).to_dict("records"):
            covered = dates.between(row["date"], row["end_date"])
            daily.loc[covered, column] = row[measure] / row["days"]
    return daily


def month_spreads(spread: pd.Series, correlations: np.ndarray) -> pd.Series:
    """The standard error of each month's total, from those of its departures, indexed by date."""
    months = spread.groupby(spread.index.to_period("M"))
    return months.agg(
        lambda own: total_spread(own.to_numpy(), day_numbers(own.index), correlations)
    )


def joint_spread(spreads: pd.DataFrame) -> pd.Series:
    """The standard error of each row's total over the markets, which are the columns."""
    own, shared = (spreads**2).sum(axis=1, min_count=1), spreads.sum(axis=1) ** 2
    return np.sqrt((1 - BETWEEN_MARKETS) * own + BETWEEN_MARKETS * shared)


def closed(days: pd.DataFrame) -> pd.DataFrame:
    """A row per month whose days are all `known`: its `seats`, `rate` and `revenue`.

    Each is set against the budget and last year, as in `rate_on_budget` or `seats_on_last_year`.
    """
    days = days.assign(month=days["departure_date"].dt.to_period("M"))
    totals = added_up(days[days.groupby("month")["known"].transform("all")], ["month"])

    def figures(line: str) -> pd.DataFrame:
        seats, revenue, _ = (x for _, x in totals.reindex(columns=LINES[line]).items())
        rate = revenue / seats.where(seats > 0)
        return pd.DataFrame({"seats": seats, "rate": rate, "revenue": revenue})

    table = figures("on_books")
    for line in "budget", "last_year":
        other = figures(line)
        table = table.join(
            (figures("on_books") / other.where(other > 0) - 1).add_suffix(f"_on_{line}")
        )
    table["load_factor"] = table["seats"] / totals["capacity"].where(totals["capacity"] > 0)
    return table.assign(month=totals["month"].dt.strftime("%b %Y"))[::-1]


def month_lines(days: pd.DataFrame, spreads: pd.DataFrame) -> pd.DataFrame:
    """A row per month and each of `LINES` that is known, in seats, load, rate and revenue.

    `spreads` has the standard error of the revenue forecast, as months × markets.
    """
    totals = added_up(days, ["month"]).set_index("month")
    margin = Z80 * joint_spread(spreads)
    lines = []
    for line, columns in LINES.items():
        seats, revenue, capacity = (column for _, column in totals.reindex(columns=columns).items())
        rows = pd.DataFrame({"line": line, "seats": seats, "revenue": revenue})
        rows["load_factor"] = seats / capacity.where(capacity > 0)
        # One net amount over another is no rate: two cheap cancellations would inflate it.
        rows["rate"] = (
            np.nan if line in ("picked_up", "moved") else revenue / seats.where(seats > 0)
        )
        rows["revenue_per_seat"] = revenue / capacity.where(capacity > 0)
        if line == "forecast":
            rows["revenue_low"] = (revenue - margin).clip(lower=0)
            rows["revenue_high"] = revenue + margin
        if line == "budget":
            rows["against_budget"] = totals["revenue_forecast"] / revenue.where(revenue > 0) - 1
            rows["seats_against_budget"] = totals["forecast"] / seats.where(seats > 0) - 1
        lines.append(rows.dropna(subset=["seats", "revenue"], how="all"))
    return pd.concat(lines).sort_index(kind="stable").reset_index()
