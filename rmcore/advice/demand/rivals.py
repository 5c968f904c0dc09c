"""What the competitors' latest rates do to each departure's demand to come (Sunami 2015, ch. 2)."""

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.competitors.rate_panel import line_up, pickup
from rmcore.pricing.competitors.rate_shop import LONGEST_CARRY, RateShop
from rmcore.pricing.competitors.regression import regress
from rmcore.tables.days import day_numbers
from rmcore.tables.snapshots import dates, numbers

STATISTIC = "0.1QAP"  # That on which the Competitors page opens.
PRIOR_SHOPS = 5  # A night's usual rate leans on what all hotels ask for it, as on so many shops.
MOST_SHIFT = 0.5  # In log demand. The regression has seen little beyond that.
COLUMNS = {"lift": 1.0, "rival": "", "rival_gap": 0.0}


def rival_lifts(
    snapshots: pd.DataFrame, rates: pd.DataFrame | None, departures: pd.DataFrame, as_of: int
) -> pd.DataFrame:
    """For each departure: the `lift` on its demand, and the `rival` that does most to it.

    `rival_gap` is what that one asks over its usual rate. Without a competitor, the lift is 1.
    """
    unmoved = pd.DataFrame(COLUMNS, departures.index)
    if rates is None:
        return unmoved
    try:
        shop = RateShop.of(
            rates[day_numbers(dates(rates)) - numbers(rates, "days_before") <= as_of]
        )
        rows = pickup(snapshots)
        found = regress(line_up(rows, shop, shop.own_hotel(snapshots)), STATISTIC).by("auto")
    except InputError:  # The Competitors page says why there is no verdict.
        return unmoved
    if not found.competitors:
        return unmoved
    gaps, persistence = _gaps(shop, found.competitors, as_of)
    gaps = gaps.reindex(departures["departure_date"]).fillna(0).set_axis(departures.index)
    shifts = gaps * found.table.set_index("term")["estimate"][gaps.columns]
    # A move fades, so it reaches only the bookings that come while it lasts.
    usual = rows.groupby("days_before")["bookings"].mean()
    ahead = departures[["days_before"]].to_numpy() - usual.index.to_numpy()
    weights = (usual.to_numpy() + 1e-9) * (ahead > 0) + 1e-18
    shift = shifts.sum(axis="columns").clip(-MOST_SHIFT, MOST_SHIFT).to_numpy()[:, None]
    lift = np.average(np.exp(shift * persistence ** ahead.clip(0)), axis=1, weights=weights)
    chief = (shifts.to_numpy() * np.sign(shift)).argmax(axis=1)
    gap = gaps.to_numpy()[np.arange(len(gaps)), chief]
    return unmoved.assign(lift=lift, rival=gaps.columns[chief], rival_gap=gap)


def _gaps(shop: RateShop, rivals: list[str], as_of: int) -> tuple[pd.DataFrame, float]:
    """Nights × rivals: the latest rate less the usual. Also the share of a gap that lasts a day.

    The usual rate is the rival's at that DbD, at the level that it has asked for that night. The
    night's own sales already show what that level did.
    """
    rows = shop.rates[["hotel", "departure_date", "days_before"]]
    log_rate = np.log(shop.rates[STATISTIC])
    level = log_rate - log_rate.groupby([rows["hotel"], rows["days_before"]]).transform("mean")
    series = [rows["hotel"], rows["departure_date"]]
    own = level.groupby(series)
    prior = PRIOR_SHOPS * level.groupby(rows["departure_date"]).transform("mean")
    off = level - (own.transform("sum") + prior) / (own.transform("size") + PRIOR_SHOPS)
    theirs = rows["hotel"].isin(rivals)
    steps = pd.DataFrame({"now": off, "before": off.groupby(series).shift(-1)})[theirs].dropna()
    spacing = rows["days_before"].groupby(series).diff().median()
    kept = steps.prod(axis="columns").sum() / (steps["before"].pow(2).sum() + 1e-12)
    age = rows["days_before"] - (day_numbers(rows["departure_date"]) - as_of)
    fresh = rows.assign(gap=shop.rates[STATISTIC] * -np.expm1(-off))[
        theirs & (age <= LONGEST_CARRY)
    ]
    latest = fresh.groupby(["departure_date", "hotel"])["gap"].first().unstack()
    return latest.reindex(columns=rivals), float(np.clip(kept, 0, 1) ** (1 / np.fmax(spacing, 1)))
