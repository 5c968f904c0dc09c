"""The forecast: its time, and its error when made afresh on each day from what was known then."""

import sys

import pandas as pd

from benchmarks import real_curves
from benchmarks.measure import report, timed
from rmcore.demand.forecast.blend import METHODS, SOLD_OUT, Forecasts
from rmcore.demand.forecast.finals import forecast
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pickup import Averaging
from rmcore.samples import airline, class_route, hotel
from rmcore.tables.snapshots import departure_key

HORIZONS = (7, 14, 28, 56)


def replay(snapshots: pd.DataFrame, first: str, last: str, step: int = 1) -> pd.DataFrame:
    """Each method's forecasts of the departures from `first` to `last`, with the `actual`."""
    net = snapshots["bookings"] - snapshots.get("cancellations", 0)
    key = departure_key(snapshots)
    actual = snapshots.assign(actual=net).groupby(key)["actual"].sum()
    tables = []
    start, end = pd.Timestamp(first), pd.Timestamp(last)
    days = pd.date_range(start - pd.Timedelta(days=56), end - pd.Timedelta(days=7), freq=f"{step}D")
    for as_of in days:
        # Later departures teach these horizons nothing, and would only cost time.
        near = snapshots[snapshots["departure_date"] <= as_of + pd.Timedelta(days=56)]
        forecasts = Forecasts.of(History.of(near, as_of), Averaging())
        for method in METHODS:
            table = forecasts.table(method)
            wanted = table["days_before"].isin(HORIZONS) & table["departure_date"].between(
                start, end
            )
            tables.append(table[wanted].assign(method=method))
    return pd.concat(tables, ignore_index=True).join(actual, on=key)


def mean_errors(replayed: pd.DataFrame) -> pd.DataFrame:
    """MAE by method and horizon, and its mean `ratio` to that of advanced pickup."""
    errors = replayed.assign(error=(replayed["forecast"] - replayed["actual"]).abs())
    table = errors.pivot_table("error", "method", "days_before", sort=False).sort_index(axis=1)
    return table.assign(ratio=(table / table.loc["advanced-pickup"]).mean(axis=1))


def accuracy(name: str, snapshots: pd.DataFrame, first: str, last: str, step: int) -> None:
    replayed = replay(snapshots, first, last, step)
    inside = replayed["actual"].between(replayed["low"], replayed["high"])
    table = mean_errors(replayed).assign(covered=inside.groupby(replayed["method"]).mean())
    report(
        f"{name}: MAE by days ahead, forecast every {step} days",
        table.reset_index().to_dict("records"),
    )
    auto = replayed[replayed["method"] == "auto"]
    print("auto covers, by horizon:", inside.groupby(auto["days_before"]).mean().round(3).tolist())
    if "sell_out" in auto:
        happened = auto["actual"] >= SOLD_OUT * auto["capacity"]
        print(f"Sell-outs: {auto['sell_out'].mean():.1%} expected, {happened.mean():.1%} seen")


def speed(markets: dict[str, pd.DataFrame]) -> None:
    def in_pandas(snapshots: pd.DataFrame) -> pd.DataFrame:
        """The core of advanced pickup for one date, with no backtest and no interval."""
        weekday = snapshots["departure_date"].dt.day_of_week.rename("day")
        latest = snapshots.groupby([weekday, "days_before"]).tail(8)
        return latest.groupby([weekday, "days_before"])["bookings"].mean().unstack().cumsum(axis=1)

    rows = []
    for name, snapshots in markets.items():
        seconds = timed(lambda rows=snapshots: forecast(rows))[0]
        rival = timed(lambda rows=snapshots: in_pandas(rows))[0]
        rows.append(
            {
                "market": name,
                "rows": len(snapshots),
                "seconds": seconds,
                "x pandas": seconds / rival,
            }
        )
    report("One forecast, backtest included", rows)


def main(step: int) -> None:
    resort = real_curves.resort(real_curves.DATA, 365)
    recorded = resort["departure_date"] - pd.to_timedelta(resort["days_before"], unit="D")
    simulated = {
        "Simulated airline": airline.MARKETS[0].simulate(),
        "Simulated class route": class_route.ClassRoute().simulate(),
        "Simulated hotel": hotel.sample().tables["snapshots"][0],
    }
    speed({"Resort": resort[recorded <= "2017-06-30"]} | simulated)
    accuracy("Resort", real_curves.resort(real_curves.DATA, 120), "2016-09-01", "2017-08-31", step)
    for name, snapshots in real_curves.booking_matrix(real_curves.DATA).items():
        accuracy(f"Matrix {name}", snapshots, "2022-09-01", "2022-11-29", step)
    for name, snapshots in simulated.items():
        accuracy(name, snapshots, "2025-06-01", "2026-06-01", 5 * step)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
