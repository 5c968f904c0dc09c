"""Reasons not to believe an estimate. Each says what is wrong, then what to do."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rmcore.pricing.demand_curve import Z95, DemandCurve
from rmcore.pricing.history import History

MIN_BOOKINGS = 500
MIN_DEPARTURES = 20
MIN_PRICE_SPREAD = 0.03
MAX_RELATIVE_ERROR = 0.5
MAX_SHARE_BEYOND = 1 / 3
MAX_JUMP = 0.25


def of_data(history: History) -> Iterator[str]:
    bookings, departures = history.bookings.sum(), history.exposure.any(axis=1).sum()
    if bookings < MIN_BOOKINGS or departures < MIN_DEPARTURES:
        yield (
            f"There is too little data: {bookings:,.0f} bookings on {departures:,} booking curves. "
            "Load a longer history, or borrow the sensitivity of a similar market."
        )
    if (spread := _price_spread(history)) < MIN_PRICE_SPREAD:
        yield (
            f"There is too little price variation: at the same DbD, prices differ by only "
            f"{spread:.1%}. Vary the price on some dates, or borrow from a similar market."
        )
    snapshots = history.grid.snapshots
    if "price_inferred" in snapshots and snapshots["price_inferred"].mean() > 0.1:
        yield (
            "Prices are inferred from what earlier bookings paid, and are not the prices that "
            "were on offer. Load snapshots with the price offered on each day."
        )


def of_estimate(
    curve: DemandCurve, typical: pd.DataFrame, elasticity: float, error: float, *, constrained: bool
) -> Iterator[str]:
    """`typical` is a sample of the bookings."""
    if Z95 * error > MAX_RELATIVE_ERROR * abs(elasticity):
        yield (
            f"The data leaves the elasticity wide open: {elasticity:.2f} ± {Z95 * error:.2f}. "
            "Load more history or more price variation, or borrow from a similar market."
        )
    typical = typical.head(400)
    if constrained:
        # Averaged over prices, since a smooth curve may rightly be flat over some of them.
        slopes = curve.slopes(typical, typical["price"].to_numpy()[:50])[0].mean(axis=1)
        if (flat := (slopes * curve.price.centre > -0.1).mean()) > 0.02:
            yield (
                f"The slope is held at its constraint: for {flat:.0%} of bookings, demand would "
                "otherwise seem to rise with price. Add bid prices, so that two stages can be used."
            )
    beyond = (curve.optimal_price(typical)["price"] >= curve.price.high).mean()
    if beyond > MAX_SHARE_BEYOND:
        yield (
            f"For {beyond:.0%} of bookings the best price lies beyond the highest ever offered "
            f"({curve.price.high:,.0f}). Try higher prices on a few dates first."
        )


def of_fit(*, converged: bool, held_out_gain: float) -> Iterator[str]:
    if not converged:
        yield "The fit did not converge. Look for extreme bookings or prices, and leave them out."
    if held_out_gain <= 0:
        yield (
            "The held-out fit is poor: on data that it has not seen, the model does no "
            "better than the average booking curve. Look for bad data, and leave it out."
        )


def weak_instrument(column: str, f_statistic: float) -> str:
    return (
        f"The instrument is weak: {column.replace('_', ' ')} hardly moves the price "
        f"(F = {f_statistic:.1f}), so one stage was used and sensitivity is probably understated. "
        "Supply an instrument that drives the price."
    )


def of_change(before: float, before_error: float, now: float, now_error: float) -> Iterator[str]:
    """Compare the elasticity with that of the last estimation."""
    change = abs(now - before)
    # The two share most of their data, so the larger error bounds that of their difference.
    if change > MAX_JUMP * abs(before) and change > Z95 * max(before_error, now_error):
        yield (
            f"The elasticity jumped from {before:.2f} to {now:.2f} since the last estimation. "
            "Check the new data, and compare the two estimations."
        )


def finding(reason: str) -> str:
    """What is wrong, without what to do."""
    return reason.partition(". ")[0].removesuffix(".") + "."


def gist(reason: str) -> str:
    """A reason without its figures, to know it again after new data. Each jump is a new one."""
    return reason if "jumped" in reason else re.sub(r"[\d.,]+", "", reason)


def _price_spread(history: History) -> float:
    """The spread of price among departures at the same DbD, as a share of the price."""
    days = history.exposure.sum(axis=0) + 1e-12
    mean = np.einsum("ij,ij->j", history.exposure, history.price) / days
    square = np.einsum("ij,ij,ij->j", history.exposure, history.price, history.price) / days
    sold = history.bookings.sum(axis=0)
    return float(np.sqrt(max(sold @ (square - mean**2), 0) * sold.sum()) / (sold @ mean))
