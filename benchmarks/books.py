"""The books: the revenue forecast, undated cancellations, and the speed of the sheet."""

import tempfile
from dataclasses import replace

import numpy as np
import pandas as pd
import typer

from benchmarks.measure import isolated, report, timed
from rmcore.demand.books.sheet import month_spreads
from rmcore.demand.forecast.blend import Forecasts
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pickup import Averaging
from rmcore.demand.forecast.revenue import RevenueForecast
from rmcore.demand.forecast.together import Z80
from rmcore.desk.ahead import Ahead
from rmcore.desk.books import Books, Cut, Sheet
from rmcore.desk.outlook import outlook
from rmcore.samples.resort import Resort
from rmcore.samples.sample import TODAY
from rmcore.samples.true_hotel import DAY
from rmcore.store import datasets
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from rmcore.tables.days import day_numbers
from rmcore.tables.reservations import known_on
from support.real_data import DATA, resort_stays
from support.trials.books import (
    AHEAD,
    by_night,
    errors,
    scores,
)


def months_covered(seed: int) -> list[bool]:
    """Whether each of the next three months ends inside its 80% interval."""
    resort = Resort(seed=seed, history=620 - 17 * (seed % 12), horizon=100)
    stays = resort.reservations(DAY + resort.horizon)
    history = History.of(resort.snapshots(known_on(stays, DAY)))
    forecasts = Forecasts.of(history, Averaging())
    money = RevenueForecast.of(forecasts, "auto", None)
    table = forecasts.table()
    dates = table["departure_date"]
    outcome = by_night(stays)["revenue"].reindex(day_numbers(dates), fill_value=0).to_numpy()
    miss = (money.table(table["forecast"])["revenue"] - outcome).groupby(dates.dt.to_period("M"))
    spread = month_spreads(pd.Series(money.spread, dates), money.correlations)
    return list((miss.sum().abs() <= Z80 * spread)[:3])


def sheet_seconds(reservations: int) -> dict[str, float]:
    """A simulated resort, repeated until it has so many."""
    resort = Resort()
    stays = resort.reservations()
    times = -(-reservations // len(stays))
    stays = pd.concat([stays] * times, ignore_index=True)[:reservations]
    snapshots = replace(resort, capacity=resort.capacity * times).snapshots(stays)
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        tables = {"snapshots": [snapshots], "reservations": [stays]}
        datasets.save(workspace, "Large", tables, hotel=True)
        market = markets(workspace)[0]
        opening, books = timed(lambda: Books.of(market))
        both = [(books, Ahead.of(market, outlook(market)))]
        cuts = [Cut(TODAY, TODAY - pd.Timedelta(days=n), "segment") for n in (1, 7, 30)]
        change = max(timed(lambda cut=cut: Sheet.of(both, cut, whole=True))[0] for cut in cuts)
        past = TODAY - pd.Timedelta(days=30)
        as_of = timed(lambda: Ahead.of(market, outlook(market, as_of=past)))[0] + change
    rival = timed(lambda: by_night(known_on(stays, DAY)))[0]
    return {
        "reservations": reservations,
        "opening s": opening,
        "split or pickup date s": change,
        "as-of date s": as_of,
        "× a count in pandas": change / rival,
    }


def main(seeds: int = 40) -> None:
    origins = day_numbers(pd.date_range("2016-08-01", "2017-08-01", freq="14D"))
    rows = [{"data": "Real resort", **scores(errors(resort_stays(DATA), origins))}]
    for seed in 101, 102:
        stays = Resort(seed=seed).reservations()
        found = scores(errors(stays, DAY - AHEAD - 28 * np.arange(12)))
        rows.append({"data": f"Simulated resort {seed}", **found})
    report("The next 28 nights", rows)
    covered = np.array([months_covered(seed) for seed in range(100, 100 + seeds)])
    print(f"Months inside the 80% interval: {covered.mean():.0%}; {covered.mean(axis=0)} by month")
    sizes = [isolated(sheet_seconds, size) for size in (50_000, 500_000)]
    report("The sheet", [row | {"peak MB": memory} for memory, row in sizes])


if __name__ == "__main__":
    typer.run(main)
