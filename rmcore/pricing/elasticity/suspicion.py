"""Reasons not to believe an estimate. Each says what is wrong, then what to do."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from rmcore.pricing.elasticity.demand_curve import Z95, DemandCurve
from rmcore.pricing.elasticity.price_history import PriceHistory, inferred
from rmcore.pricing.elasticity.stages import Instrument
from rmcore.pricing.elasticity.usual_prices import UsualPrices
from rmcore.stats.arrays import carried_forward

MIN_BOOKINGS = 500
MIN_DEPARTURES = 20
MIN_PRICE_SPREAD = 0.03
MAX_SHARE_BETWEEN = 0.25
MAX_DAYS_APART = 3  # So that a weekend without snapshots does not count.
MAX_RELATIVE_ERROR = 1 / 3
FLAT_ELASTICITY = -0.1
MAX_SHARE_FLAT = 0.02
MAX_SHARE_BEYOND = 0.5
MAX_OPTIMUM_RATIO = 1.25  # A seller who is further under the optimum is rarer than a biased fit.
MAX_OPENING_SHIFT = 0.1  # Of the elasticity.
MAX_JUMP = 0.25
POINTS = 400  # Bookings on which an estimate is judged.

# Format 1 stored reasons as sentences. These are the words that tell them apart.
FORMAT_1_CODES = {
    "too little data": "little data",
    "too little price variation": "little variation",
    "Prices are inferred": "inferred prices",
    "wide open": "imprecise",
    "held at its constraint": "constrained",
    "beyond the highest": "far optimum",
    "did not converge": "no convergence",
    "held-out fit": "poor fit",
    "instrument is weak": "weak instrument",
}


class Reason(NamedTuple):
    code: str  # Decisions store it, so it never changes.
    text: str


INFERRED = Reason(
    "inferred prices",
    "Prices are inferred from what earlier bookings paid, and are not the prices that "
    "were on offer. Run a price test, or load the price offered on each day.",
)


def of_data(history: PriceHistory, usual: UsualPrices) -> Iterator[Reason]:
    bookings = history.bookings.sum()
    departures = history.exposure.any(axis=1).sum()
    if bookings < MIN_BOOKINGS or departures < MIN_DEPARTURES:
        yield Reason(
            "little data",
            f"There is too little data: {bookings:,.0f} bookings on {departures:,} booking curves. "
            "Load a longer history, or borrow the sensitivity of a similar market.",
        )
    if (spread := _price_spread(history, usual)) < MIN_PRICE_SPREAD:
        yield Reason(
            "little variation",
            "There is too little price variation: given the DbD, the date and the pace, prices "
            f"differ by only {spread:.1%}. Run a price test, or borrow from a similar market.",
        )
    if (share := _share_between_prices(history)) > MAX_SHARE_BETWEEN:
        yield Reason(
            "sparse prices",
            f"Snapshots are too far apart: {share:.0%} of bookings came between two at different "
            "prices, so what they were offered is unknown. Load daily snapshots.",
        )
    if inferred(history.grid.snapshots):
        yield INFERRED


def of_precision(elasticity: float, error: float, opening_shift: float) -> Iterator[Reason]:
    if Z95 * error > MAX_RELATIVE_ERROR * abs(elasticity):
        yield Reason(
            "imprecise",
            f"The data leaves the elasticity wide open: {elasticity:.2f} ± {Z95 * error:.2f}. "
            "Run a price test, or borrow from a similar market.",
        )
    if opening_shift < -max(MAX_OPENING_SHIFT * abs(elasticity), error):
        yield Reason(
            "informed seller",
            "Prices were set on knowledge that the data does not hold: departures that open dear "
            "go on to sell well, so sensitivity is understated. Run a price test.",
        )


def of_slope(
    curve: DemandCurve, typical: pd.DataFrame, usual: UsualPrices, *, constrained: bool
) -> Iterator[Reason]:
    """`typical` is a sample of the bookings."""
    typical = typical.head(POINTS)
    paid = typical["price"].to_numpy()
    if constrained:
        # Averaged over prices, since a smooth curve may rightly be flat over some of them.
        slopes = curve.slopes(typical, paid[:50])[0].mean(axis=1)
        if (flat := (slopes * curve.price.centre > FLAT_ELASTICITY).mean()) > MAX_SHARE_FLAT:
            yield Reason(
                "constrained",
                f"The slope is held at its constraint: for {flat:.0%} of bookings, demand would "
                "otherwise seem to rise with price. Run a price test.",
            )
    best = curve.optimal_price(typical)["price"].to_numpy()
    highest = usual.offered(typical, typical["days_before"].to_numpy())[1]
    beyond = (best >= np.minimum(highest, curve.price.high)).mean()
    if beyond > MAX_SHARE_BEYOND:
        yield Reason(
            "far optimum",
            f"For {beyond:.0%} of bookings the best price lies beyond the highest ever offered at "
            "that DbD and season. Run a price test first.",
        )
    elif (ratio := np.median(best / paid)) > MAX_OPTIMUM_RATIO:
        yield Reason(
            "far optimum",
            f"The best price is typically {ratio:.1f} times the one offered, which is more likely "
            "a bias than free money. Run a price test first.",
        )


def of_fit(*, converged: bool, held_out_gain: float) -> Iterator[Reason]:
    if not converged:
        yield Reason(
            "no convergence",
            "The fit did not converge. Look for extreme bookings or prices, and leave them out.",
        )
    if held_out_gain <= 0:
        yield Reason(
            "poor fit",
            "The held-out fit is poor: on data that it has not seen, the model does no "
            "better than the average booking curve. Look for bad data, and leave it out.",
        )


def of_instrument(instrument: Instrument | None, *, used: bool) -> Iterator[Reason]:
    """One that follows sales does no harm unless it is used, as the levels allow for those."""
    if instrument is None or instrument.fault is None:
        return
    if not instrument.follows_sales:
        yield Reason("weak instrument", f"{instrument.fault} Supply one that drives the price.")
    elif used:
        yield Reason("invalid instrument", f"{instrument.fault} Use one stage.")


def of_change(before: float, before_error: float, now: float, now_error: float) -> Iterator[Reason]:
    """Compare the elasticity with that of the last estimation."""
    change = abs(now - before)
    # The two share most of their data, so the larger error bounds that of their difference.
    if change > MAX_JUMP * abs(before) and change > Z95 * max(before_error, now_error):
        yield Reason(
            f"jump {before:.2f} {now:.2f}",  # Each jump is a new reason.
            f"The elasticity jumped from {before:.2f} to {now:.2f} since the last estimation. "
            "Check the new data, and compare the two estimations.",
        )


def finding(reason: str) -> str:
    """What is wrong, without what to do."""
    return reason.partition(". ")[0].removesuffix(".") + "."


def code_of(stored: str) -> str:
    """The code of a stored reason: itself, unless it is a sentence of format 1."""
    if jump := re.search(r"jumped from (\S+) to (\S+)", stored):
        return f"jump {jump[1]} {jump[2]}"
    return next((code for words, code in FORMAT_1_CODES.items() if words in stored), stored)


def _share_between_prices(history: PriceHistory) -> float:
    """Running totals have the price at the end of an interval, which may not have held in it."""
    if "opening" not in history.grid.snapshots:
        return 0.0
    rows = history.sampled_departures
    price, sold, days = history.price[rows], history.bookings[rows], history.exposure[rows]
    moved = price[:, 1:] != carried_forward(price, days > 0)[:, :-1]
    unknown = moved & (days[:, 1:] > MAX_DAYS_APART)
    return float(sold[:, 1:][unknown].sum() / max(sold.sum(), 1))


def _price_spread(history: PriceHistory, usual: UsualPrices) -> float:
    """The spread of log price that neither DbD, calendar nor bookings so far explain."""
    grid, rows = history.grid, history.sampled_departures
    offered = history.exposure[rows] > 0
    sold = history.bookings[rows]
    count = np.maximum(offered.sum(axis=0), 1)

    def centred(values: np.ndarray) -> np.ndarray:
        return (values - (values * offered).sum(axis=0) / count) * offered

    def unexplained(price: np.ndarray) -> float:
        price = centred(np.log(price))
        explained = (price * pace).sum(axis=0) ** 2 / (np.square(pace).sum(axis=0) + 1e-12)
        variance = (np.square(price).sum(axis=0) - explained) / count
        return float(np.average(variance, weights=weights))

    so_far = sold.cumsum(axis=1) - sold
    pace = centred(np.log(so_far + so_far.mean() / 4 + 1))
    weights = history.bookings.sum(axis=0)
    usual_price = usual.price(grid.departures.iloc[rows], grid.days_before[:, None]).T
    # A rule on bookings so far may or may not allow for the calendar.
    least = min(unexplained(history.price[rows]), unexplained(history.price[rows] / usual_price))
    return float(np.sqrt(max(least, 0)))
