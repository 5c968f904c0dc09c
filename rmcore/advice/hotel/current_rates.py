"""Each night's public rate now, and the seller's own: on offer, or recovered from what was paid."""

import numpy as np
import pandas as pd

from rmcore.advice.hotel.nightly_rates import PaidRates, last_years
from rmcore.advice.own_price import FRESH_DAYS, Offered, price_now
from rmcore.tables.ordering import ranges
from rmcore.tables.replay import HORIZON

LEADS = np.arange(HORIZON, -1, -1)  # As days before the night, the earliest first.
AGE_DAYS = 10  # A stay that was booked so long ago says a quarter as much of today's rate.
PRIOR_STAYS = 20  # So many booked under known rates halve the doubt about what those are for.
# Under our advice, a night's own rate is the one that was recovered before it. Nothing confirms
# that any more, so up to this share of its distance from the usual rate fades, with this half-life.
FADES = 0.5
FADE_DAYS = 7


def current_rates(
    stays: pd.DataFrame, paid: np.ndarray, offered: Offered, today: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """By night: the columns of `price_now`, and the `usual` rate, which is last year's, grown.

    `paid` is the log of the public rate that each stay paid. It is returned too, shifted onto the
    rates on offer, which may be quoted for another room or party than we took them to be.
    """
    nights = len(offered.price)
    stay, later = ranges(stays["nights"].to_numpy())
    night = stays["arrival"].to_numpy()[stay] + later
    booked = stays["booked"].to_numpy()
    when_booked = night, HORIZON - np.clip(night - booked[stay], 0, HORIZON)

    def mean_by_stay(values: np.ndarray) -> np.ndarray:
        return np.bincount(stay, values) / stays["nights"].to_numpy()

    def sum_by_night(values: np.ndarray) -> np.ndarray:
        return np.bincount(night, values[stay], nights)

    # Our advice is quoted for the right room already. If guests pay otherwise, it was not applied.
    quoted = (offered.age <= FRESH_DAYS) & ~offered.advised
    asked = np.where(quoted, offered.price, np.nan)[when_booked]
    gaps = paid - np.log(mean_by_stay(asked))
    if known := np.isfinite(gaps).sum():
        paid = paid - np.nanmedian(gaps) * known / (known + PRIOR_STAYS)

    rates = PaidRates.of(stays, paid, nights)
    settled = rates.settled()
    last_year = last_years(settled, rates.means.sum(axis=0) > 0, today)
    weights = (1 + (today - booked) / AGE_DAYS) ** -2.0
    usual = last_year + np.average(paid - rates.of_stays(last_year), weights=weights)
    recovered = np.exp(rates.fit(weights, last_year))
    days_before = np.arange(nights) - today
    table = price_now(offered, days_before, recovered, sum_by_night(booked > today - FRESH_DAYS))

    if table["own_price"].isna().any():
        unadvised = mean_by_stay(offered.advised[when_booked]) == 0
        own = rates.fit(weights * unadvised, last_year)
        days_advised = np.maximum(offered.advised.sum(axis=1) - days_before.clip(0) - 1, 0)
        own += (usual - own) * FADES * (1 - 0.5 ** (days_advised / FADE_DAYS))
        table["own_price"] = table["own_price"].fillna(pd.Series(np.exp(own)))
    table["own_price"] = table["own_price"].mask(days_before <= 0, np.exp(settled))
    return table.assign(usual=np.exp(usual)), paid
