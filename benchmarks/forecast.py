"""The forecast: its time, and its error when made afresh on each day from what was known then."""

import sys

import pandas as pd

from benchmarks.measure import report, timed
from rmcore.demand.forecast.blend import SOLD_OUT
from rmcore.demand.forecast.finals import forecast
from rmcore.samples import airline, class_route, hotel
from support import real_data
from support.trials.forecast import mean_errors, replay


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
    resort = real_data.resort(real_data.DATA, 365)
    recorded = resort["departure_date"] - pd.to_timedelta(resort["days_before"], unit="D")
    simulated = {
        "Simulated airline": airline.MARKETS[0].simulate(),
        "Simulated class route": class_route.ClassRoute().simulate(),
        "Simulated hotel": hotel.sample().tables["snapshots"][0],
    }
    speed({"Resort": resort[recorded <= "2017-06-30"]} | simulated)
    accuracy("Resort", real_data.resort(real_data.DATA, 120), "2016-09-01", "2017-08-31", step)
    for name, snapshots in real_data.booking_matrix(real_data.DATA).items():
        accuracy(f"Matrix {name}", snapshots, "2022-09-01", "2022-11-29", step)
    for name, snapshots in simulated.items():
        accuracy(name, snapshots, "2025-06-01", "2026-06-01", 5 * step)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
