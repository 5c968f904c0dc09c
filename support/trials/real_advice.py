"""The advice on real data: a resort's current rates, and trains that have no capacity."""

import numpy as np
import pandas as pd

import rmcore

PUBLIC = ["Online TA", "Direct"]
NEXT_DAYS = pd.Timedelta(days=3)
DAY = pd.Timedelta(days=1)
TRAINS_CUT_AT = "2020-08-10"


def rate_errors(stays: pd.DataFrame, days: pd.DatetimeIndex) -> dict[str, float]:
    """In logs, against what like public guests paid in the next three days.

    They are two, in the commonest room type, with breakfast. A stay counts its nights' mean.
    """
    like = stays.query("segment in @PUBLIC and room_type == 'A' and guests == 2 and price > 10")
    like = like.query("rate_plan == 'BB' and nights > 0")
    errors, moves = [], []
    for day in days:
        rates, next_day = (
            rmcore.recommend(stays, as_of=as_of, capacity=187).set_index("departure_date")["price"]
            for as_of in (day, day + DAY)
        )
        moves += list(np.log(next_day / rates).dropna())
        booked = like[like["booking_date"].between(day + DAY, day + NEXT_DAYS)]
        for arrival, nights, paid in booked[["departure_date", "nights", "price"]].to_numpy():
            asked = rates.reindex(pd.date_range(arrival, periods=nights)).mean(skipna=False)
            errors.append(np.log(asked / paid))
    found = pd.Series(errors).dropna()
    return {
        "stays": len(found),
        "mean absolute error": found.abs().mean(),
        "bias": found.mean(),
        "nights that move a tenth overnight": np.mean(np.abs(moves) >= np.log(1.1)),
    }


def train_advice(snapshots: pd.DataFrame) -> dict[str, float]:
    advice = rmcore.recommend(snapshots, as_of=TRAINS_CUT_AT)
    cut = advice["recommended"] < advice["price"]
    busiest = {
        f"cut, of the busiest by {name}": cut[advice[name] >= advice[name].quantile(0.75)].mean()
        for name in ("on_hand", "forecast")
    }
    return {
        "trains": len(advice),
        "raised": (advice["recommended"] > advice["price"]).mean(),
        "cut": cut.mean(),
        **busiest,
        "on the ladder": advice["recommended"].isin(snapshots["price"]).mean(),
        "off sale": (advice["basis"] == "none").mean(),
    }
