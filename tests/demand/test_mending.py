import numpy as np
import pandas as pd

from rmcore.demand.mending import mended_curves


def test_a_doubled_snapshot_invents_no_bookings():
    rows = pd.merge(
        pd.Series(pd.date_range("2025-03-01", periods=10), name="departure_date"),
        pd.Series(range(30, -1, -1), name="days_before"),
        how="cross",
    )
    recorded = rows["departure_date"] - pd.to_timedelta(rows["days_before"], "D")
    on_hand = 2 * (31 - rows["days_before"]) * np.where(recorded == "2025-02-20", 2, 1)
    step = on_hand.groupby(rows["departure_date"]).diff().fillna(2)
    rows = rows.assign(bookings=step.clip(lower=0), cancellations=(-step).clip(lower=0))
    assert rows["bookings"].sum() > 10 * 62
    curves = mended_curves(rows.sample(frac=1, random_state=0))
    assert curves.sold.sum(axis=(0, 2)).tolist() == [62] * 10
    assert not curves.cancelled.any()
