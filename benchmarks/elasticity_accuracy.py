"""How well the elasticity model recovers simulated truth, and what it says of real routes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import rmcore
from benchmarks.measure import report
from rmcore.samples.airline import AirlineMarket, events
from rmcore.stats.penalised import poisson_deviance
from support.real_data import trains
from support.trials.demand import next_day_deviance

EVENTS = events(2020, 2027)


def bookings(rows: pd.DataFrame, count: int = 2000) -> pd.DataFrame:
    return rows.sample(count, weights="bookings", replace=True, random_state=0, ignore_index=True)


def endogeneity(seeds: int) -> None:
    results = []
    for seed in range(seeds):
        market = AirlineMarket(history=1095, capacity=None, insight=0.3, dispersion=1.5, seed=seed)
        rows = market.simulate()
        model, paid = rmcore.fit_elasticity(rows, events=EVENTS), bookings(rows)
        days = rows.sample(20_000, random_state=0)
        bid = days["bid_price"].to_numpy()

        def margin(
            price: np.ndarray, market: AirlineMarket = market, days: pd.DataFrame = days
        ) -> float:
            return float(market.demand(days.assign(price=price)) @ (price - days["bid_price"]))

        best = margin(bid - 1 / market.slope(days))
        for name, curve in ("one stage", model.one_stage), ("two stages", model):
            assert curve
            ratio = curve.predict(paid)["slope"] / market.slope(paid)
            earned = margin(curve.optimal_price(days, bid_price=bid)["price"].to_numpy())
            results.append((name, ratio.mean(), (ratio - 1).abs().mean(), earned / best))
    table = pd.DataFrame(results, columns=["fit", "slope ÷ truth", "error", "share of margin"])
    summary = table.groupby("fit").agg(["mean", "min", "max"])
    summary.columns = summary.columns.map(" ".join)
    report(f"Prices that follow demand, {seeds} markets", summary.reset_index().to_dict("records"))


def coverage(seeds: int) -> None:
    healthy = AirlineMarket(
        history=500,
        horizon=60,
        times=(7.25, 12.5),
        dispersion=2,
        departure_noise=0.2,
        capacity=None,
    )
    table = []
    for name, insight, instrument in ("one stage", 0, None), ("two stages", 0.25, "auto"):
        results = []
        for seed in range(seeds):
            market = replace(healthy, insight=insight, seed=seed)
            rows = market.simulate()
            model = rmcore.fit_elasticity(rows, instrument=instrument, events=EVENTS)
            points = bookings(rows, 300)
            fitted, best = model.predict(points), model.optimal_price(points, bid_price=30)
            slope = market.slope(points)
            ends = fitted.assign(**best)
            truths = {"slope": slope, "demand": market.demand(points), "price": 30 - 1 / slope}
            covered = {
                key: ((ends[f"{key}_low"] <= truth) & (truth <= ends[f"{key}_high"])).mean()
                for key, truth in truths.items()
            }
            results.append(covered | {"flagged": bool(model.suspicious)})
        table.append({"fit": name, **pd.DataFrame(results).mean()})
    report(f"Coverage of 95% intervals, and false alarms, over {seeds} markets", table)


def held_out(rows: pd.DataFrame, test: pd.Series, price_effect: str = "linear") -> float:
    model = rmcore.fit_elasticity(rows[~test], price_effect=price_effect, instrument=None)
    demand = model.predict(rows[test])["demand"].to_numpy()
    return poisson_deviance(rows["bookings"][test].to_numpy(), demand) / len(demand)


def kink() -> None:
    rows = AirlineMarket(capacity=None, kink=2.5).simulate()
    test = rows["departure_date"].dt.day_of_year % 4 == 0
    table = [{"fit": kind, "deviance": held_out(rows, test, kind)} for kind in ("linear", "smooth")]
    report("A slope 2.5 times steeper above a kink: mean held-out deviance", table)


def real_routes(folder: Path) -> None:
    table = []
    for route, rows in rmcore.read(folder / "airline-fares" / "flights.csv").frame.groupby(
        "market"
    ):
        model, test = rmcore.fit_elasticity(rows), rows["flight"].astype(int) % 4 == 0
        table.append(
            {
                "route": route,
                "elasticity": "{:.2f} ({:.2f} to {:.2f})".format(
                    model.elasticity, *model.elasticity_interval
                ),
                "deviance": held_out(rows, test),
                "next day": next_day_deviance(rows, test),
                "reasons": ", ".join(reason.code for reason in model.reasons) or "trusted",
            }
        )
    means = pd.DataFrame(table).mean(numeric_only=True).round(4).to_dict()
    report(f"Real routes, with means {means}", table)
    for name, rows in trains(folder).items():
        model = rmcore.fit_elasticity(rows)
        print(name, np.round([model.elasticity, *model.elasticity_interval], 2), model.codes)
    model = rmcore.fit_elasticity(rmcore.read(folder / "hotel-reservations" / "resort.csv").frame)
    print(f"\nResort: {model.elasticity:.2f}", *model.suspicious, sep="\n")


def main(markets: int = 200, data: Path | None = None) -> None:
    """`--data` is the folder of real data."""
    endogeneity(10)
    coverage(markets)
    kink()
    if data:
        real_routes(data)


if __name__ == "__main__":
    typer.run(main)
