"""A market's headline figures, and an alert for whatever is unusual for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rmcore.advice.demand.to_come import STAKE_DAYS
from rmcore.advice.price_list import FAR
from rmcore.demand.curves import Curves
from rmcore.demand.forecast.outlook import EMPTY_LOAD, NEAR, Outlook
from rmcore.demand.forecast.usual import like_loads, past_paces
from rmcore.demand.sales import average_fare
from rmcore.desk.advisor import Advisor, why_no_fit
from rmcore.desk.needs import lacks
from rmcore.desk.prices.lists import PriceList
from rmcore.desk.selling_limits import nights_today
from rmcore.errors import InputError
from rmcore.figures.words import Words, count, day
from rmcore.store.decisions import Decision
from rmcore.store.market import Market
from rmcore.store.reviews import Alert, Review
from rmcore.tables.checks import check
from rmcore.tables.doubled import mended
from rmcore.tables.snapshots import SOLD_OUT

PACE_GAP = 0.1
UNUSUAL = 2  # Standard deviations from what the market's own past shows.
QUARTILES_APART = 1.35  # In standard deviations of a normal variable.
MIN_WEEKS = 10  # Of past pace, for anything to be usual.
MIN_GAIN = 0.05  # Of a week's revenue. There are always some prices to mend.
MIN_EXPECTED_GAIN = 0.1  # The same, with what the model expects beyond the prices known.
MIN_SHARE_FAR = 1 / 3  # Of the departures on sale, where no gain can be claimed.
RISE = 0.2  # What the last seats of a departure that sells out are taken to be underpriced by.


def of_demand(advisor: Advisor) -> Review:
    """All but the alert on prices, which may have to wait for a network."""
    market, model, failure = advisor.market, advisor.model, advisor.failure
    if advisor.leader:
        return Review([], {"on_hand": _on_hand_soon(advisor.prospects.table)}, False)
    alerts = [*(Review.failed(failure).alerts if failure else ()), *_data_faults(market)]
    figures = {}
    if model and not advisor.reasons:
        figures["elasticity"] = model.elasticity
    if not lacks(market, "prices"):
        alerts += _oversold(advisor)
    if ahead := _outlook(advisor):
        totals = ahead.totals()
        known = totals.reindex(["on_hand", "pace_share", "load_factor"]).dropna()
        figures |= known.rename({"pace_share": "pace"}).astype(float).to_dict()
        alerts += _demand(market, ahead, totals)
    judged = model or ("price" in market.has and why_no_fit(market))
    trusted = not advisor.doubts(advisor.ahead()) if judged else None
    return Review(_ranked(alerts), figures, trusted, failure)


def with_prices(review: Review, prices: PriceList, words: Words) -> Review:
    return replace(review, alerts=_ranked([*review.alerts, *_prices(prices.table, words)]))


def _ranked(alerts: list[Alert]) -> list[Alert]:
    return sorted(alerts, key=lambda alert: -(np.inf if alert.stake is None else alert.stake))


def _on_hand_soon(departures: pd.DataFrame) -> float:
    return float(departures["on_hand"][departures["days_before"] <= NEAR].sum())


def _data_faults(market: Market) -> Iterator[Alert]:
    """Faults that no decision has dealt with. Each proposes its first run of dates to leave out."""
    faults = check(market.totals)
    faults = faults[faults["kind"] != "incomplete night"]  # The models leave those out unasked.
    kinds = {"snapshot_date": "bad_snapshots", "departure_date": "bad_departures"}
    for column, kind in kinds.items():
        for decision in market.decided(kind):
            faults = faults[~faults[column].between(decision.first, decision.last)]
    page = "elasticity" if "price" in market.has else "forecast"
    for _, rows in faults.groupby("kind"):
        remedy = None
        for column, kind in kinds.items():
            if len(dates := rows[column].dropna().sort_values()):
                run = dates[dates - dates.iloc[0] == pd.to_timedelta(range(len(dates)), unit="D")]
                remedy = Decision(kind, f"{run.iloc[0]:%Y-%m-%d}", f"{run.iloc[-1]:%Y-%m-%d}")
        yield Alert(
            "data_fault", rows["message"].iloc[0], page if remedy else "data", remedy=remedy
        )


def _prices(table: pd.DataFrame, words: Words) -> Iterator[Alert]:
    if (far := table[table["far"]]).empty:
        return
    price = words.price
    reason = f"{count(len(far), f'{price} is', f'{price}s are')} over {FAR:.0%} off"
    gain = float(far["margin_change"].sum())
    weekly = table["weekly"].sum()
    # Less is claimed than is expected where prices lie outside those known, which are the worst.
    expected = far["at_stake"][far["margin_change"].notna()].sum()
    if gain > MIN_GAIN * weekly or expected > MIN_EXPECTED_GAIN * weekly:
        reason += f": {words.money(gain)} to gain in {STAKE_DAYS} days."
        yield Alert("prices", reason, "prices", gain)
    elif far["margin_change"].isna().sum() > MIN_SHARE_FAR * len(table):
        yield Alert("prices", f"{reason}, on an assumed sensitivity.", "prices")


def _oversold(advisor: Advisor) -> Iterator[Alert]:
    try:
        nights = nights_today(advisor)
    except InputError:  # Nothing is on sale, or the history is too short: Prices says which.
        return
    if nights is None or (over := nights[nights["over"] > 0]).empty:
        return
    worst = over.loc[over["walk_chance"].idxmax()]
    chance = min(worst["walk_chance"], 0.99)
    reason = (
        f"{count(len(over), 'night is', 'nights are')} beyond the selling limit. "
        f"{day(worst['departure_date'])} has {worst['on_hand']:,.0f} on hand against "
        f"{worst['sell_up_to']:,.0f}: a walk is {chance:.0%} likely."
    )
    page = "forecast" if lacks(advisor.market, "network") else "network"
    yield Alert("oversold", reason, page, float((over["over"] * over["rate"]).sum()) or None)


def _outlook(advisor: Advisor) -> Outlook | None:
    """For the departures of the next `NEAR` days, if any runs."""
    try:
        ahead = advisor.outlook
    except InputError:  # No dates, or too short a history: the Forecast page says which.
        return None
    table = ahead.table
    # A hotel that is shut for the winter lists no nights, or lists them empty as it did last year.
    shut = (table["on_hand"] == 0) & (table["last_year_final"] == 0)
    soon = table[(table["days_before"] <= NEAR) & ~shut]
    return None if soon.empty else replace(ahead, table=soon)


def _demand(market: Market, ahead: Outlook, totals: pd.Series) -> Iterator[Alert]:
    words = market.words

    history = ahead.forecasts.history

    def worth(seats: float) -> float | None:
        curves = Curves.of(mended(market.totals)) if len(history.doubled) else history.curves
        fare = average_fare(curves, market.table("fares"))
        return fare and float(seats * fare)

    pace = totals["pace_share"]
    if _is_gap(totals) and _stands_out(pace, past_paces(history, NEAR)):
        side = "ahead of" if pace > 0 else "behind"
        reason = f"The next {NEAR} days are {abs(pace):.0%} {side} last year."
        yield Alert("pace", reason, "forecast", worth(abs(totals["pace"])))
    for kind, rows in ahead.exceptions.items():
        if rows.empty:
            continue
        loads = like_loads(history, NEAR)
        shares = [
            (x >= SOLD_OUT if kind == "selling_out" else x < EMPTY_LOAD).mean() for x in loads
        ]
        usual = len(ahead.near) * sum(shares) / max(len(shares), 1)
        if len(rows) <= usual + UNUSUAL * np.sqrt(usual):
            continue
        seats = float(rows["seats"].sum())
        outcome, share = {
            "selling_out": ("sell out early", RISE),
            "empty": (f"end under {EMPTY_LOAD:.0%} full", 1),
        }[kind]
        which = count(len(rows), words.departure, words.departures)
        reason = f"{which} will probably {outcome}, from {day(rows['departure_date'].min())}."
        yield Alert(kind, reason, "forecast", worth(share * seats))


def _is_gap(totals: pd.Series) -> bool:
    """Whether the pace is large, and more than chance gives between two counts of that size."""
    both_years = 2 * totals["last_year"] + totals["pace"]
    by_chance = UNUSUAL * np.sqrt(max(both_years, 0))
    return bool(abs(totals["pace_share"]) > PACE_GAP and abs(totals["pace"]) > by_chance)


def _stands_out(value: float, before: np.ndarray) -> bool:
    """By the median and the quartiles, so that a slump does not become usual within weeks."""
    if len(before) < MIN_WEEKS:
        return True
    low, middle, high = np.quantile(before, [0.25, 0.5, 0.75])
    return bool(abs(value - middle) > UNUSUAL * (high - low) / QUARTILES_APART)
