"""Unconstraining: the error on real curves that were cut off, and the time on the class route."""

import pandas as pd

from benchmarks.measure import report, timed
from rmcore.demand.unconstraining.estimate import METHODS, unconstrain
from rmcore.samples.class_route import CLASSES, POINTS, ClassRoute
from support import real_data
from support.real_data import trains
from support.trials.demand import error


def real_accuracy() -> None:
    markets = real_data.complete_curves(real_data.DATA)
    # Other windows on the same curves, each without the bookings made before it.
    resort = real_data.resort(real_data.DATA, 365, arrivals=True).drop(columns="cancellations")
    for days in (366, 120, 60):
        markets[f"Resort, {days} days"] = resort[resort["days_before"] < days]
    nights = real_data.resort(real_data.DATA, 90).drop(columns="cancellations")
    markets["Resort, room nights"] = nights
    markets["Resort, room nights from Aug 2016"] = nights[nights["departure_date"] >= "2016-08-01"]
    for days in (120, 90, 30):
        markets |= real_data.matrix_bookings(real_data.DATA, days)
    for name, rows in trains(real_data.DATA).items():  # No constant was chosen on these.
        rows["flight"] = rows.groupby(["departure_date", "departure_time"]).ngroup()
        days = rows.groupby("flight")["days_before"].transform("size")
        rows = rows[days >= 0.9 * rows["days_before"].nunique()]
        if rows["flight"].nunique() > 100:
            rows = rows.assign(weekday=rows["departure_date"].dt.day_name().str[:3])
            rows = rows.sort_values(["flight", "days_before"], ascending=[True, False])
            markets[f"Trains {name}"] = rows[["flight", "weekday", "days_before", "bookings"]]
    for share in (0.5, 0.8):
        rows = []
        for name, whole in markets.items():
            cut = real_data.cut_off(whole, share)
            row = {"market": name} | {m: error(whole, cut, m) for m in ("sales", *METHODS)}
            for marks in ("0", "share", "1"):
                cut = real_data.cut_off(whole, share, marks)
                row[f"auto, open={marks}"] = error(whole, cut, "auto")
            rows.append(row)
        report(f"Error in mean demand (%), with {share:.0%} of departures cut off", rows)


def class_route() -> None:
    route = ClassRoute()
    snapshots = route.simulate()
    truth = route.demand[
        route.dates.get_indexer(snapshots["departure_date"]),
        pd.Index(POINTS).get_indexer(snapshots["days_before"]),
        pd.Index(CLASSES).get_indexer(snapshots["fare_class"]),
    ]

    def in_pandas() -> pd.Series:
        sold, key = snapshots["bookings"], [snapshots["fare_class"], snapshots["days_before"]]
        usual = sold.where(snapshots["open"] == 1).groupby(key).transform("mean")
        return sold.where(snapshots["open"] == 1, usual.clip(lower=sold))

    rival, rows = timed(in_pandas)[0], []
    for method in METHODS:
        seconds, result = timed(lambda method=method: unconstrain(snapshots, method=method))
        miss = (result["demand"] - truth).groupby(snapshots["departure_date"]).sum()
        totals = result.assign(truth=truth).groupby("fare_class")[["demand", "truth"]].sum()
        rows.append(
            {
                "method": method,
                "seconds": seconds,
                "x plain averaging in pandas": seconds / rival,
                "worst class, %": 100 * (totals["demand"] / totals["truth"] - 1).abs().max(),
                "MAE per departure": miss.abs().mean(),
            }
        )
    report(f"The simulated class route, {len(snapshots):,} rows", rows)


if __name__ == "__main__":
    class_route()
    real_accuracy()
