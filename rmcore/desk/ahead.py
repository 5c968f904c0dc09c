"""A market's forecast of seats and revenue, as the books take it and a run stores it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.advice.prospects import Prospects
from rmcore.demand.books import sheet
from rmcore.demand.forecast.outlook import Outlook
from rmcore.demand.forecast.revenue import RevenueForecast
from rmcore.store.market import Market
from rmcore.store.table_files import parse

SUMMED = ["forecast", "revenue", "staying"]


@dataclass(frozen=True)
class Ahead:
    """It is empty on too short a history."""

    # The outlook's table, with revenue and those `staying`. `by_model` is the forecast before any
    # override, and `by_pickup` that of the plain method.
    departures: pd.DataFrame
    spreads: dict[str, float] = field(default_factory=dict)  # Of each month's revenue, as 2026-06.

    @classmethod
    def of(cls, market: Market, outlook: Outlook | None) -> "Ahead":
        if outlook is None or outlook.table.empty:
            return cls(pd.DataFrame(columns=["departure_date", *SUMMED], dtype=float))
        forecasts, table = outlook.forecasts, outlook.table
        cases = forecasts.history.on_sale()[table.index]
        on_hand, days_before, final = table[["on_hand", "days_before", "forecast"]].to_numpy().T
        table = table.assign(
            staying=forecasts.history.staying(on_hand, days_before, final),
            group=forecasts.history.in_blocks(cases),
            by_model=forecasts.finals[outlook.method][forecasts.live][table.index],
            by_pickup=forecasts.finals["advanced-pickup"][forecasts.live][table.index],
        )
        money = RevenueForecast.of(forecasts, outlook.method, market.table("fares"))
        if money is None:
            return cls(table.assign(revenue=np.nan))
        finals = table["forecast"].reindex(range(len(money.rate)))
        spread = pd.Series(money.spread[table.index], table["departure_date"])
        spreads = sheet.month_spreads(spread, money.correlations)
        return cls(table.join(money.table(finals)), spreads.rename(str).to_dict())

    @classmethod
    def lent(cls, prospects: Prospects, sold: pd.DataFrame) -> "Ahead":
        """A thin market's. All of its seats count at its mean fare."""
        table = prospects.table[
            ["departure_date", "days_before", "on_hand", "forecast", "staying", "leader"]
        ]
        return cls(table.assign(revenue=table["forecast"] * sold["price"].mean(), group=0.0))

    @classmethod
    def together(cls, markets: Sequence["Ahead"]) -> "Ahead":
        tables = [each.departures[["departure_date", *SUMMED]] for each in markets]
        if not (tables := [table for table in tables if len(table)]):
            return markets[0]
        by_date = pd.concat(tables).groupby("departure_date", as_index=False).sum()
        spreads = sheet.joint_spread(pd.DataFrame([each.spreads for each in markets]).T)
        return cls(by_date, spreads.to_dict())

    @classmethod
    def unpacked(cls, content: bytes) -> "Ahead":
        table = parse(content)
        spreads, table.attrs = table.attrs, {}
        return cls(table, dict(spreads))

    def packed(self) -> bytes:
        table = self.departures.copy(deep=False)
        table.attrs = self.spreads
        return table.to_parquet(compression="zstd")
