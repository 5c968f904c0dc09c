"""What needs an analyst in one market: its headline figures and its alerts."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.advice.demand_to_come import STAKE_DAYS
from rmcore.advice.price_list import FAR, Limits
from rmcore.desk.market import Market
from rmcore.desk.needs import lacks
from rmcore.desk.outlook import EMPTY_LOAD, NEAR, Outlook
from rmcore.desk.steering import Steering
from rmcore.errors import InputError
from rmcore.figures.words import count, day
from rmcore.pricing.suspicion import finding
from rmcore.tables.checks import check

PACE_GAP = 0.1
RISE = 0.2  # What the last seats of a departure that sells out are taken to be underpriced by.


@dataclass(frozen=True)
class Alert:
    kind: str
    reason: str
    page: str
    query: dict[str, str] = field(default_factory=dict)  # Opens the page at the problem.
    stake: float | None = None  # In money, where it can be told.


@dataclass(frozen=True)
class Review:
    alerts: list[Alert]
    figures: dict[str, float]  # Those of elasticity, on_hand, pace and load_factor that are known.
    trusted: bool | None = None
    failure: str | None = None  # Why the market could not be estimated.

    @property
    def stake(self) -> float:
        return sum(alert.stake or 0 for alert in self.alerts)

    @property
    def urgent(self) -> bool:
        """Whether its figures are themselves in doubt."""
        return any(alert.kind in ("Failed", "Data fault", "Suspicious") for alert in self.alerts)

    @property
    def verdict(self) -> str:
        verdicts = {True: "Trusted", False: "Suspicious", None: "No prices"}
        return "Failed" if self.failure else verdicts[self.trusted]

    @classmethod
    def failed(cls, reason: str) -> "Review":
        return cls([Alert("Failed", reason, "elasticity")], {}, None, reason)


def review(steering: Steering) -> Review:
    market, model, failure = steering.market, steering.model, steering.failure
    alerts = [*(Review.failed(failure).alerts if failure else ()), *_data_faults(market)]
    figures = {}
    doubts = steering.doubts(steering.ahead()) if model else []
    if doubts:
        alerts.append(Alert("Suspicious", " ".join(map(finding, doubts)), "elasticity"))
    if model and not steering.reasons:
        figures["elasticity"] = model.elasticity
    if not lacks(market, "prices"):
        alerts += _prices(steering)
    if ahead := _outlook(steering):
        totals = ahead.totals()
        known = totals.reindex(["on_hand", "pace_share", "load_factor"]).dropna()
        figures |= known.rename({"pace_share": "pace"}).astype(float).to_dict()
        alerts += _demand(market, ahead)
    alerts.sort(key=lambda alert: -(np.inf if alert.stake is None else alert.stake))
    return Review(alerts, figures, not doubts if model else None, failure)


def _data_faults(market: Market) -> Iterator[Alert]:
    """Faults that no decision has dealt with. Each opens the form that would leave it out."""
    faults = check(market.snapshots)
    faults = faults[faults["kind"] != "incomplete night"]  # The models leave those out unasked.
    kinds = {"snapshot_date": "bad_snapshots", "departure_date": "bad_departures"}
    for column, kind in kinds.items():
        for decision in market.decided(kind):
            faults = faults[~faults[column].between(decision.first, decision.last)]
    page = "elasticity" if "price" in market.has else "forecast"
    for _, rows in faults.groupby("kind"):
        link = {}
        for column, kind in kinds.items():
            if len(dates := rows[column].dropna().sort_values()):
                run = dates[dates - dates.iloc[0] == pd.to_timedelta(range(len(dates)), unit="D")]
                link = _bad_data_link(market, page, kind, run.iloc[0], run.iloc[-1])
        yield Alert("Data fault", rows["message"].iloc[0], page if link else "data", link)


def _bad_data_link(
    market: Market, page: str, kind: str, first: pd.Timestamp, last: pd.Timestamp
) -> dict[str, str]:
    what = "Booking dates" if kind == "bad_snapshots" else market.words.departures.capitalize()
    dates = {"bad_from": f"{first:%Y-%m-%d}", "bad_to": f"{last:%Y-%m-%d}", "alert": "1"}
    return {f"{page}_tab": "Bad data", "bad": what} | dates


def _prices(steering: Steering) -> Iterator[Alert]:
    try:
        table = steering.price_list(Limits())
    except InputError:  # Nothing is on sale, or the history is too short: Prices says which.
        return
    if (far := table[table["far"]]).empty:
        return
    price = steering.market.words.price
    reason = f"{count(len(far), f'{price} is', f'{price}s are')} over {FAR:.0%} off"
    if far["margin_change"].isna().all():
        yield Alert("Prices", f"{reason}, on an assumed sensitivity.", "prices", {"far": "true"})
        return
    gain = float(far["margin_change"].sum())
    reason += f". Changing them adds {gain:,.0f} in {STAKE_DAYS} days."
    yield Alert("Prices", reason, "prices", {"far": "true"}, gain)


def _outlook(steering: Steering) -> Outlook | None:
    try:
        ahead = steering.outlook
    except InputError:  # No dates, or too short a history: the Forecast page says which.
        return None
    return None if ahead.table.empty else ahead


def _demand(market: Market, ahead: Outlook) -> Iterator[Alert]:
    words, fare, totals = market.words, _average_fare(market), ahead.totals()
    if abs(pace := totals["pace_share"]) > PACE_GAP:
        side = "ahead of" if pace > 0 else "behind"
        reason = f"The next {NEAR} days are {abs(pace):.0%} {side} last year."
        yield Alert("Pace", reason, "forecast", stake=fare and float(abs(totals["pace"]) * fare))
    for kind, rows in ahead.exceptions.items():
        if rows.empty:
            continue
        seats = float(rows["seats"].sum())
        outcome, share = {
            "Selling out": (f"sell out, with {seats:,.0f} {words.seats} left to price", RISE),
            "Empty": (f"end under {EMPTY_LOAD:.0%} full", 1),
        }[kind]
        which = count(len(rows), words.departure, words.departures)
        reason = f"{which}, from {day(rows['departure_date'].min())}, will probably {outcome}."
        link = {"forecast_tab": "Alerts", "forecast_alert": kind}
        yield Alert(kind, reason, "forecast", link, fare and share * seats * fare)


def _average_fare(market: Market) -> float | None:
    snapshots, fares = market.snapshots, market.table("fares")
    paid = snapshots.get("price")
    if fares is not None and "fare_class" in snapshots:
        paid = snapshots["fare_class"].map(fares.groupby("fare_class")["fare"].mean())
    if paid is None or not (sold := snapshots["bookings"][paid.notna()].sum()):
        return None
    return float((paid * snapshots["bookings"]).sum() / sold)
