import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.tables.doubled import mended


def totals_doubled_on(day):
    rows = pd.merge(
        pd.Series(pd.date_range("2025-03-01", periods=10), name="departure_date"),
        pd.Series(range(30, -1, -1), name="days_before"),
        how="cross",
    )
    recorded = rows["departure_date"] - pd.to_timedelta(rows["days_before"], "D")
    on_hand = 2 * (31 - rows["days_before"]) * np.where(recorded == day, 2, 1)
    step = on_hand.groupby(rows["departure_date"]).diff().fillna(2)
    return rows.assign(bookings=step.clip(lower=0), cancellations=(-step).clip(lower=0))


def test_a_doubled_snapshot_invents_no_bookings():
    rows = totals_doubled_on("2025-02-20")
    assert rows["bookings"].sum() > 10 * 62
    curves = Curves.of(mended(rows.sample(frac=1, random_state=0)))
    assert curves.sold.sum(axis=(0, 2)).tolist() == [62] * 10
    assert not curves.cancelled.any()


def test_a_doubled_final_is_halved_with_its_revenue():
    rows = totals_doubled_on("2025-03-03")
    rows = mended(rows.assign(revenue=100 * (rows["bookings"] - rows["cancellations"])))
    finals = rows.groupby("departure_date")[["bookings", "cancellations", "revenue"]].sum()
    assert finals.to_numpy().tolist() == [[62, 0, 6200]] * 10
