"""What a file comes to, in the figures that its source system shows too."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.reading.reader import Reading
from rmcore.tables.days import as_dates
from rmcore.tables.money import money
from rmcore.tables.reservations import nights_of
from rmcore.tables.snapshots import net_bookings

NO_PRICE = "No price was found, so there is no revenue and no price can be recommended."
NO_REVENUE = "The file has prices on offer but no revenue."


@dataclass(frozen=True)
class Receipt:
    """`markets` has a row for each: `first`, `last`, `currency` and whichever figures there are."""

    markets: pd.DataFrame
    figures: dict[str, str]  # For the whole file, as text under their labels.
    by_date: pd.Series  # The main figure, under its label. It is empty without dates.
    remark: str = ""


def receipt(reading: Reading) -> Receipt | None:
    """None for the tables that hold neither bookings nor prices by date."""
    if reading.kind not in ("snapshots", "budget", "rates", "offers"):
        return None
    frame = reading.rows if reading.reservations is None else _by_night(reading.reservations)
    rows = _figures(frame, reading.kind).assign(market=frame.get("market", ""))
    rows["market"] = rows["market"].fillna("")
    date = frame.get("departure_date", frame.get("date"))
    groups = rows.groupby("market", sort=False)
    markets = groups.sum(min_count=1)
    if date is not None:
        markets["first"] = date.groupby(rows["market"], sort=False).min()
        markets["last"] = frame.get("end_date", date).groupby(rows["market"], sort=False).max()
    markets["currency"] = [reading.currency_of(name) for name in markets.index]
    if "worth" in markets:
        markets["average_price"] = markets["worth"] / markets["priced"].where(markets["priced"] > 0)
    units = "Room nights" if reading.hotel else "Seats"
    figures = _totals(markets, units)
    if "hotel" in frame:
        figures["Hotels" if reading.hotel else "Airlines"] = f"{frame['hotel'].nunique():,}"
    remark = ""
    if reading.kind == "snapshots" and "revenue" not in markets:
        remark = NO_REVENUE if "worth" in markets else NO_PRICE
    markets = markets.drop(columns=["worth", "priced"], errors="ignore").reset_index()
    return Receipt(markets, figures, _by_date(rows, date, markets, units), remark)


def _by_night(listed: pd.DataFrame) -> pd.DataFrame:
    """A row for each night of each reservation, with the columns of snapshots that add up."""
    stay, night = nights_of(listed)
    lost = listed["cancellation_date"].notna()
    figures = {
        "market": listed["market"],
        "bookings": listed["bookings"],
        "cancellations": listed["bookings"] * lost,
        "revenue": listed["bookings"] * listed["price"] * ~lost,
    }
    rows = pd.DataFrame(figures).take(stay).reset_index(drop=True)
    return rows.assign(departure_date=as_dates(night))


def _figures(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Figures that add up. The average price is their `worth` over the number `priced`."""
    rows = pd.DataFrame(index=frame.index)
    if "bookings" in frame:
        rows["on_hand"] = net_bookings(frame) if kind == "snapshots" else frame["bookings"]
    if "cancellations" in frame:
        rows["cancellations"] = frame["cancellations"]
    if "revenue" in frame and frame["revenue"].notna().any():
        rows["revenue"] = frame["revenue"]
        rows = rows.assign(worth=frame["revenue"], priced=rows.get("on_hand", np.nan))
    elif "price" in frame and frame["price"].notna().any():
        weight = frame.get("bookings", 1) * frame["price"].notna()
        rows = rows.assign(worth=frame["price"] * weight, priced=weight)
    return rows


def _totals(markets: pd.DataFrame, units: str) -> dict[str, str]:
    """Amounts are added up only within a currency."""
    figures = {"Markets": f"{len(markets):,}"} if any(markets.index) else {}
    if "first" in markets:
        figures["Dates"] = f"{markets['first'].min():%Y-%m-%d} to {markets['last'].max():%Y-%m-%d}"
    for name, label in ("on_hand", units), ("cancellations", "Cancelled"):
        if name in markets:
            figures[label] = f"{markets[name].sum():,.0f}"
    if "worth" in markets:
        sums = markets.groupby("currency")[["worth", "priced"]].sum()
        if "revenue" in markets:
            figures["Revenue"] = ", ".join(map(money, sums["worth"], sums.index))
        if len(means := (sums["worth"] / sums["priced"])[sums["priced"] > 0]):
            texts = (money(mean, str(code), ",.2f") for code, mean in means.items())
            figures["Average price"] = ", ".join(texts)
    return figures


def _by_date(
    rows: pd.DataFrame, date: pd.Series | None, markets: pd.DataFrame, units: str
) -> pd.Series:
    if date is not None and "on_hand" in rows:
        return rows["on_hand"].groupby(date).sum().rename(units)
    if date is None or "worth" not in rows or markets["currency"].nunique() > 1:
        return pd.Series(dtype=float)
    label = "Revenue" if "revenue" in rows else "Average price"
    return rows["worth"].groupby(date).agg("sum" if "revenue" in rows else "mean").rename(label)
