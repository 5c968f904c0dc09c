"""The advice on real data: a resort's current rates, and trains that have no capacity."""

import pandas as pd

import rmcore
from benchmarks.measure import report
from support.real_data import DATA, resort_list
from support.trials.real_advice import rate_errors, train_advice


def main() -> None:
    days = pd.date_range("2016-03-10", "2017-07-31", freq="11D")
    report("The resort's current rate", [rate_errors(resort_list(DATA), days)])
    trains = rmcore.read(DATA / "rail" / "trains.parquet").frame.groupby("market")
    report("Trains", [{"market": name} | train_advice(rows) for name, rows in trains])


if __name__ == "__main__":
    main()
