"""Hurdle rates on real stays, prices that know of a hub or a rival, and their speed."""

import numpy as np
import pandas as pd
import typer
from scipy import stats

import rmcore
from benchmarks.measure import report, timed
from rmcore.advice.chain import Advice
from rmcore.advice.network.routes import RouteNetwork
from rmcore.advice.price_list import PriceLimits
from rmcore.advice.prospects import Prospects
from rmcore.samples import hub as hubs
from rmcore.samples.closed_loop import TrueMarket
from rmcore.samples.resort import Resort
from rmcore.studies.stay_replay import replay_stays
from rmcore.tables.routes import legs_of
from support.real_data import DATA, resort_stays
from support.trials.closed_loop import Loop, prospects_of

REPRICE_DAYS = 4
DAYS = 100


def replays() -> None:
    real = resort_stays(DATA)
    simulated = Resort(capacity=150, seed=7).reservations()
    rows = []
    for name, stays, first, last, rooms in (
        ("Resort, summer", real, "2017-04-01", "2017-08-31", 187),
        ("Resort, the season before", real, "2016-09-01", "2017-03-31", 187),
        ("Simulated", simulated, "2025-06-01", "2025-09-30", 150),
    ):
        for share in 0.75, 0.9, 1:
            found = replay_stays(stays, *pd.to_datetime([first, last]), round(share * rooms))
            scores = {"gain %": 100 * found.gain, "of hindsight's gain": found.opportunity}
            rows.append({"stays": name, "share of rooms": share} | scores)
    report("Hurdles against first come, first served", rows)


def hub_revenue(seed: int, *, network: bool) -> float:
    """Alone, each market counts on the share of its legs that it has had on average."""
    hub = hubs.Hub.of(seed, future=DAYS)
    models = {route: rmcore.fit_elasticity(hub.snapshots(route)) for route in hub.books}
    market = next(iter(hub.books.values())).market
    advised = {route: np.full(len(market.dates), np.nan) for route in hub.books}

    sold = {route: b.on_hand[market.ahead <= 0].mean() for route, b in hub.books.items()}
    fill = {
        leg: n / sum(x for r, x in sold.items() if leg in r) for leg, n in hubs.CAPACITY.items()
    }
    shares = {route: round(x * min(map(fill.get, legs_of(route)))) for route, x in sold.items()}

    def pricing(route: str):
        def prices(books, rows, days):
            own = advised[route][rows]
            return np.where(np.isnan(own), hubs.seller(books, rows, days), own)

        return prices

    for day in range(0, DAYS, REPRICE_DAYS):
        views = {}
        for route, model in models.items():
            seats = None if network else shares[route]
            views[route] = prospects_of(hub.snapshots(route), model, seats)
        solved = RouteNetwork.solve(views, None) if network else None
        for route, view in views.items():
            advice = Advice.of(view, solved and solved.bid_prices(route))
            table = advice.price_list(PriceLimits(), "seat")
            advised[route][market.dates.get_indexer(table["departure_date"])] = table["recommended"]
        hub.sell_until(day + REPRICE_DAYS, {route: pricing(route) for route in hub.books})
    scored = market.ahead > market.horizon / 2
    return sum(books.revenue()[scored].sum() for books in hub.books.values())


def rival_revenue(seed: int, pull: float, *, shopping: bool) -> float:
    market = TrueMarket(history=400, future=DAYS, requests=170, rival_pull=pull)
    loop = Loop("pace^0.15", seed, market)
    market, model = loop.market, rmcore.fit_elasticity(loop.export())
    for day in range(0, DAYS, REPRICE_DAYS):
        rates = market.rate_shop(day) if shopping else None
        advice = rmcore.recommend(loop.export(), model=model, rates=rates)
        loop.advised[market.dates.get_indexer(advice["departure_date"])] = advice["recommended"]
        loop.books.sell_until(day + REPRICE_DAYS, loop.pricing)
    return loop.books.revenue()[market.ahead > 0].sum()


def gain(name: str, ratios: list[float]) -> None:
    percent = 100 * (np.array(ratios) - 1)
    margin = stats.t.ppf(0.975, len(percent) - 1) * stats.sem(percent)
    print(f"{name}: {percent.mean():+.2f}% ± {margin:.2f} over {len(percent)} seeds", flush=True)


def speed() -> None:
    stays = Resort(capacity=500, arrivals=220, horizon=365).reservations()
    seconds = timed(lambda: rmcore.hurdle_rates(stays, capacity=500))[0]
    snapshots = Resort(capacity=500, horizon=365).snapshots(stays)
    rival = timed(lambda: rmcore.forecast(snapshots))[0]
    rows = [{"network": "500 rooms, a year", "seconds": seconds, "× rival": seconds / rival}]

    rows_of_one = hubs.Hub.of().snapshots("ZRH-FCO")
    view = prospects_of(rows_of_one, rmcore.fit_elasticity(rows_of_one))
    one = view.table[30:31].assign(capacity=np.nan, seats_left=np.inf, staying=1)
    demand = view.demand.of_rows(np.array([30]))
    demand = demand.scaled(4 / demand.unchanged)
    routes = [f"A{a}-HUB-B{b}" for a in range(50) for b in range(50) if (a + b) % 5]
    legs = pd.DataFrame({"leg": sorted({leg for route in routes for leg in legs_of(route)})})
    legs["capacity"] = 170
    traffic = dict.fromkeys(routes, Prospects(one, demand, view.terms))
    seconds = timed(lambda: RouteNetwork.solve(traffic, legs), 1)[0]
    itineraries = pd.DataFrame({"route": routes, "fare": 200, "demand": 5})
    rival = timed(lambda: rmcore.bid_prices(legs, itineraries))[0]
    name = f"{len(legs)} legs, {len(routes):,} itineraries"
    rows.append({"network": name, "seconds": seconds, "× rival": seconds / rival})
    report("Speed, against a forecast of that hotel and the plain linear programme", rows)


def main(stays: bool = True, hub: int = 6, rivals: int = 12, timing: bool = True) -> None:
    if timing:
        speed()
    if stays:
        replays()
    if hub:
        ratios = [hub_revenue(n, network=True) / hub_revenue(n, network=False) for n in range(hub)]
        gain("Network prices over those set market by market", ratios)
    for name, pull in (("a true rival", 1.0), ("no rival", 0.0)) if rivals else ():
        ratios = [
            rival_revenue(n, pull, shopping=True) / rival_revenue(n, pull, shopping=False)
            for n in range(rivals)
        ]
        gain(f"Using the rate shop, with {name}", ratios)


if __name__ == "__main__":
    typer.run(main)
