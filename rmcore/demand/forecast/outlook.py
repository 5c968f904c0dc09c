"""Where a market's open departures stand, and where they will end."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.demand.forecast import pace
from rmcore.demand.forecast.blend import Forecasts
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pickup import Averaging

NEAR = 28  # The days of departures that headline figures and alerts cover.
SELL_OUT_CHANCE = 0.8
SELL_OUT_DAYS = 7
EMPTY_LOAD = 0.5


@dataclass(frozen=True)
class Outlook:
    # The forecast's columns, those of `pace.pace` and `Events.on`, and `actual` once the outcome
    # is in the data.
    table: pd.DataFrame
    forecasts: Forecasts
    method: str = "auto"

    @classmethod
    def of(
        cls, history: History, method: str = "auto", averaging: Averaging | None = None
    ) -> "Outlook":
        forecasts = Forecasts.of(history, averaging or Averaging())
        table = forecasts.table(method).join(pace.pace(history))
        table = table.join(history.events.on(history.day[history.on_sale().row]))
        # A night that the source holds only in part has no forecast worth showing.
        return cls(table[history.curves.whole[history.on_sale().row]], forecasts, method)

    def overridden(self, values: np.ndarray) -> "Outlook":
        """An analyst's forecast takes the range along. The chance of selling out is void."""
        table = self.table
        overridden = ~np.isnan(values)
        shift = np.where(overridden, values - table["forecast"], 0)
        moved = {name: (table[name] + shift).clip(lower=0) for name in ("forecast", "low", "high")}
        if "sell_out" in table:
            moved["sell_out"] = table["sell_out"].mask(overridden)
        return replace(self, table=table.assign(**moved, overridden=overridden))

    def fan(self, place: int) -> pace.Fan:
        """For the row with this index label."""
        return pace.fan(self.forecasts.history, place, self.table.loc[place])

    @property
    def near(self) -> pd.DataFrame:
        return self.table[self.table["days_before"] < self.table["days_before"].min() + NEAR]

    @property
    def exceptions(self) -> dict[str, pd.DataFrame]:
        """The near departures that will sell out early or leave empty, and the `seats` at issue."""
        near = self.near.reindex(
            columns=self.table.columns.union(["capacity", "sell_out"], sort=False)
        )
        left = near["capacity"] - near["on_hand"]
        short = EMPTY_LOAD * near["capacity"] - near["forecast"]
        early = (near["sell_out"] >= SELL_OUT_CHANCE) & (near["days_before"] >= SELL_OUT_DAYS)
        return {
            "selling_out": near.assign(seats=left)[early & (left > 0)],
            "empty": near.assign(seats=short)[short > 0],
        }

    def totals(self) -> pd.Series:
        """Sums over the near departures. Pace counts only those that have a last year."""
        near = self.near
        totals = near.drop(columns=["flight", "departure_time"], errors="ignore").sum(
            numeric_only=True, min_count=1
        )
        totals["departures"] = len(near)
        totals["pace_share"] = totals["pace"] / (totals["last_year"] or np.nan)
        if "capacity" in near:
            seats = near.dropna(subset="capacity")
            totals["load_factor"] = seats["forecast"].sum() / (seats["capacity"].sum() or np.nan)
            totals["likely_full"] = (near["sell_out"] > 0.5).sum()
        return totals
