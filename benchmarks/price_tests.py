"""Price tests: their accuracy in simulation, false findings on real data, and what they earn."""

from dataclasses import replace

import numpy as np
import pandas as pd
import typer

import rmcore
from benchmarks.measure import report
from rmcore.advice.price_tests.promise import promise
from rmcore.advice.price_tests.result import read
from rmcore.samples.closed_loop import Books
from rmcore.samples.sample import TODAY
from rmcore.samples.sellers import Habits, Oracle, Seller
from rmcore.tables.days import day_numbers
from rmcore.tables.replay import replay
from rmcore.tables.snapshots import snapshot_dates
from support.real_data import DATA, resort_stays, trains
from support.trials.closed_loop import LIST, MARKETS, Loop
from support.trials.price_tests import factor_grid, hotel_test

WEEKS = 15
INFORMED = Habits(pace=0.15, insight=0.6)
REPRICE_DAYS, REFIT_DAYS, YEAR = 7, 28, 364


def one_test(seed: int, usual_prices: np.ndarray | None = None, applied: bool = True) -> dict:
    """On a market whose seller knows much of each departure's hidden level."""
    market = replace(MARKETS[seed % 2], history=200, future=7 * WEEKS + 90, seed=seed)
    oracle = Oracle(market)
    if usual_prices is not None:  # They take seconds to solve, and differ little between seeds.
        vars(oracle)["usual_prices"] = usual_prices
    seller = Seller(oracle, INFORMED)
    books = Books(market).sell_until(0, seller)
    plan = rmcore.plan_price_test(books.snapshots(), weeks=WEEKS, seed=seed)
    promised = promise(books.snapshots(), plan)
    seller.factors *= factor_grid(plan, market.dates, market.horizon) ** applied
    snapshots = books.sell_until(7 * WEEKS, seller).snapshots()
    found = read(snapshots, plan)
    recorded = snapshot_dates(snapshots)
    truth = market.elasticity(snapshots[recorded > TODAY])
    looks = [
        read(snapshots[recorded <= TODAY + pd.Timedelta(weeks=week)], plan)
        for week in (2, 5, 9, 13)
    ]
    return {
        "estimate": found.elasticity,
        "truth": truth,
        "covered": found.low <= truth <= found.high,
        "covered at every look": all(x.low <= truth <= x.high for x in looks if x.applied),
        "applied": found.applied,
        "margin": (found.high - found.low) / 2,
        "promised": promised.margin,
    }


def never_applied(snapshots: pd.DataFrame, draws: int) -> dict[str, float]:
    """Plans drawn in the past, at dates spread over the middle of the data."""
    recorded = snapshot_dates(snapshots)
    starts = snapshots["departure_date"].quantile(np.linspace(0.3, 0.7, 5)).dt.normalize()
    pasts = [snapshots[recorded <= start] for start in starts]
    found = []
    for seed in range(draws):
        plan = rmcore.plan_price_test(pasts[seed % len(pasts)], weeks=WEEKS, seed=seed)
        result = read(snapshots, plan)
        found.append({"applied": result.applied, "arms differ": result.low * result.high > 0})
    return pd.DataFrame(found).mean().to_dict()


def real_markets() -> dict[str, pd.DataFrame]:
    stays = resort_stays(DATA)
    stays = stays[stays["departure_date"].between("2016-05-01", "2017-06-30")]
    markets = {"Resort": replay(stays, int(day_numbers(["2017-06-30"])[0]), hotel=True)}
    every = trains(DATA)
    return markets | {name: every[name] for name in ("ag-cpe", "cpe-ag")}


def year_of_advice(seed: int, *, testing: bool) -> float:
    """A year's revenue of a seller who was 25% too cheap and exports only reservations."""
    loop = Loop(LIST, seed, replace(MARKETS[seed % 2], history=400, future=YEAR))
    market = loop.market
    loop.seller = Seller(loop.oracle, Habits(pace=0.15, factor=0.75))
    loop.books = Books(market).sell_until(0, loop.seller)
    plan = rmcore.plan_price_test(loop.export(), weeks=WEEKS, seed=seed)
    factors = factor_grid(plan, market.dates, market.horizon) ** testing
    result = None
    for day in range(0, YEAR, REPRICE_DAYS):
        snapshots = loop.export()
        if day % REFIT_DAYS == 0:
            model = rmcore.fit_elasticity(snapshots)
        if testing and day == 7 * WEEKS:
            result = rmcore.read_price_test(snapshots, plan)
        advice = rmcore.recommend(
            snapshots, model=model, capacity=market.capacity, price_test=result
        )
        loop.advised[market.dates.get_indexer(advice["departure_date"])] = advice["recommended"]
        loop.books.sell_until(
            day + REPRICE_DAYS,
            lambda books, rows, days: loop.pricing(books, rows, days) * factors[rows, days],
        )
    return loop.books.revenue()[market.ahead > 0].sum()


def summary(name: str, tests: list[dict]) -> dict[str, object]:
    table = pd.DataFrame(tests)
    spread = 1.96 * (table["estimate"] - table["truth"]).std()
    means = table.mean()
    ratios = {
        "estimate ÷ truth": means.pop("estimate") / means.pop("truth"),
        "margin that the errors show": spread,
    }
    return {"market": name, **ratios, **means}


def main(markets: int = 200, hotels: int = 40, draws: int = 200, years: int = 6) -> None:
    if markets:
        usual = [Oracle(market).usual_prices for market in MARKETS]
        tests = [one_test(seed, usual[seed % 2]) for seed in range(markets)]
        report("Simulated tests", [summary("Informed seller", tests)])
    if hotels:
        report("From reservations", [summary("Resort", list(map(hotel_test, range(hotels))))])
    if draws:
        rows = [{"market": n, **never_applied(rows, draws)} for n, rows in real_markets().items()]
        report(f"Real data, {draws} plans that were never applied", rows)
    if years:
        gains = [
            year_of_advice(seed, testing=True) / year_of_advice(seed, testing=False) - 1
            for seed in range(years)
        ]
        print(f"A year with a test, over one without: {np.mean(gains):+.2%}; {np.round(gains, 4)}")


if __name__ == "__main__":
    typer.run(main)
