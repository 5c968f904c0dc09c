"""A simulated flight market in which the advice takes the seller's place."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import rmcore
from rmcore.advice.demand.to_come import STAKE_DAYS
from rmcore.advice.inputs import Inputs
from rmcore.advice.prospects import Prospects
from rmcore.advice.sensitivity import SensitivitySource
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.outlook import Outlook
from rmcore.samples.closed_loop import Books, TrueMarket
from rmcore.samples.sample import TODAY
from rmcore.samples.sellers import Habits, Oracle, Seller

# Seeds take turns among these.
MARKETS = (
    TrueMarket(),
    TrueMarket(capacity=150, horizon=90, requests=205, worth=(70, 190), worth_spread=0.35),
)
LIST = "reservation list"
SELLERS = {
    "ignores pace": Habits(),
    "pace^0.15": Habits(pace=0.15),
    "pace^0.5": Habits(pace=0.5),
    "knows part of the level": Habits(pace=0.15, insight=0.3),
    "exports bid prices": Habits(bid_prices=True, whim=0.05),
    "nearly the oracle": Habits(bid_prices=True, learns=True, whim=0.05),
    LIST: Habits(pace=0.15),
    "25% too cheap": Habits(pace=0.15, factor=0.75),
    "25% too dear": Habits(pace=0.15, factor=1.25),
}
EVENTS = "knows of events"
# Markets whose export has no capacity, and does not say when a departure was closed.
BLIND = {
    "no capacity: sell-outs show": (Habits(pace=0.15), {}),
    "no capacity: two sizes": (Habits(pace=0.15), {"small_share": 0.4}),
    "no capacity: two sizes, pace^0.5": (Habits(pace=0.5), {"small_share": 0.4}),
    "no capacity: two sizes, no sell-outs": (Habits(pace=0.5, factor=1.3), {"small_share": 0.4}),
    "no capacity: knows part of the level": (Habits(pace=0.15, insight=0.3), {"small_share": 0.4}),
    "no capacity: room for all": (Habits(pace=0.15), {"requests": 55.0}),
}
CASES = {name: (habits, {}) for name, habits in SELLERS.items()} | BLIND
CASES[EVENTS] = Habits(pace=0.15, insight=0.3), {"event_share": 0.1}
CANCEL_RATE = 0.006
REPRICE_DAYS, REFIT_DAYS = 3, 28
SCORED, YEAR = 90, 364  # Departures that are scored, and days for a wrong price level to mend.


class Loop:
    """A seller's history, and then the advice in the seller's place."""

    def __init__(self, name: str, seed: int, market: TrueMarket | None = None) -> None:
        self.from_list = name == LIST
        self.blind = name in BLIND
        habits, traits = CASES[name]
        self.refits = habits.factor != 1 and not self.blind
        if market is None:
            market = MARKETS[seed % len(MARKETS)]
            market = replace(market, future=YEAR if self.refits else market.horizon + SCORED)
        self.market = replace(market, seed=seed, cancel_rate=CANCEL_RATE * self.from_list, **traits)
        self.oracle = Oracle(self.market)
        self.seller = Seller(self.oracle, habits)
        self.books = Books(self.market).sell_until(0, self.seller)
        self.advised = np.full(len(self.market.dates), np.nan)

    def export(self) -> pd.DataFrame:
        if self.blind:
            return self.books.snapshots().drop(columns=["capacity", "open"])
        if not self.from_list:
            return self.books.snapshots(**self.seller.exports)
        with tempfile.TemporaryDirectory() as folder:
            self.books.reservations().to_parquet(file := Path(folder, "reservations.parquet"))
            return rmcore.read(file, as_of=TODAY + pd.Timedelta(days=self.books.today)).frame

    def pricing(self, books: Books, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        """A departure opens at the seller's price."""
        own = self.seller(books, rows, days)
        return np.where(np.isnan(self.advised[rows]), own, self.advised[rows])

    def run(self) -> dict[str, float]:
        """Revenue is that of the last departures, which were on the advice from the start."""
        market, fitted_on, result = self.market, 0, {}
        for day in range(0, market.future, REPRICE_DAYS):
            snapshots = self.export()
            if day == 0 or (self.refits and day >= fitted_on + REFIT_DAYS):
                model, fitted_on = rmcore.fit_elasticity(snapshots), day - day % REFIT_DAYS
            advice = rmcore.recommend(
                snapshots, model=model, capacity=None if self.blind else market.capacity
            )
            rows = market.dates.get_indexer(advice["departure_date"])
            result = result or self.first_day(advice, rows)
            self.advised[rows] = advice["recommended"]
            self.books.sell_until(day + REPRICE_DAYS, self.pricing)
        scored = market.ahead > max(market.future - SCORED, market.horizon)
        seller, oracle = (
            Books(market).sell_until(market.future, pricing).revenue()[scored].sum()
            for pricing in (self.seller, self.oracle)
        )
        advised = self.books.revenue()[scored].sum()
        return result | {"seller": seller / oracle, "advice": advised / oracle}

    def first_day(self, advice: pd.DataFrame, rows: np.ndarray) -> dict[str, float]:
        """The basis, the headline's gain, and what those prices truly add in its days."""
        prices = advice[["price", "recommended"]].to_numpy()
        worth = partial(self.oracle.worth_of_holding, self.books, spell=STAKE_DAYS)
        claimed = advice["margin_change"].notna().to_numpy()
        gains = [np.diff(worth(*case)) for case in zip(rows[claimed], prices[claimed], strict=True)]
        return {
            "sold out": (self.books.on_hand >= self.market.seats)[self.market.ahead <= 0].mean(),
            "measured": claimed.mean(),
            "changed": (prices[:, 0] != prices[:, 1]).mean(),
            "claimed": advice["margin_change"].sum(),
            "true": np.sum(gains),
        }


def prospects_of(snapshots: pd.DataFrame, model: object, capacity: int | None = None) -> Prospects:
    inputs = Inputs(snapshots, model, [SensitivitySource.of(model, model.reasons)])
    return Prospects.of(inputs, Outlook.of(History.of(snapshots, capacity=capacity)))
