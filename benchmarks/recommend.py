"""The time and memory of `recommend` with a given model, beside the forecast that it includes."""

import tracemalloc
from functools import partial

import numpy as np

import rmcore
from benchmarks.measure import report, timed
from rmcore.samples.airline import AirlineMarket
from rmcore.samples.resort import Resort


def measure(flights: int, horizon: int) -> dict[str, float]:
    times = tuple(np.linspace(7, 21, flights).round(2))
    snapshots = AirlineMarket(times=times, horizon=horizon, pace=0.15).simulate()
    advise = partial(rmcore.recommend, snapshots, model=rmcore.fit_elasticity(snapshots))
    seconds = timed(advise)[0]
    forecast_seconds = timed(partial(rmcore.forecast, snapshots))[0]
    tracemalloc.start()
    advise()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "flights a day": flights,
        "days on sale": horizon,
        "rows": len(snapshots),
        "seconds": seconds,
        "× forecast": seconds / forecast_seconds,
        "peak MB": peak / 1e6,
        "bytes per row": peak / len(snapshots),
    }


def measure_hotel() -> dict[str, float]:
    resort = Resort(capacity=320, arrivals=135, horizon=300)
    stays = resort.reservations()
    seconds = timed(partial(rmcore.recommend, stays, capacity=resort.capacity))[0]
    forecast_seconds = timed(partial(rmcore.forecast, resort.snapshots(stays)))[0]
    return {
        "reservations": len(stays),
        "seconds": seconds,
        "× forecast": seconds / forecast_seconds,
    }


if __name__ == "__main__":
    sizes = (1, 90), (1, 365), (4, 365)
    report("Two years of simulated departures", [measure(*size) for size in sizes])
    report("A simulated hotel, from its list", [measure_hotel()])
