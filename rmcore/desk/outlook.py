"""Where a market's open departures stand, and where they will end."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.forecast import pace
from rmcore.demand.forecast.blend import Forecasts
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pickup import Averaging
from rmcore.store import decisions
from rmcore.store.market import Market
from rmcore.tables.doubled import mended
from rmcore.tables.snapshots import departure_key

NEAR = 28  # The days of departures that headline figures and alerts cover.
SELL_OUT_CHANCE = 0.8
SELL_OUT_DAYS = 7
EMPTY_LOAD = 0.5
LOOK_BACK = pd.Timedelta(days=56)


@dataclass(frozen=True)
class Outlook:
    # The forecast's columns, those of `pace.pace`, and `actual` once the outcome is in the data.
    table: pd.DataFrame
    forecasts: Forecasts
    method: str = "auto"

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


def outlook(
    market: Market,
    *,
    as_of: pd.Timestamp | None = None,
    method: str = "auto",
    capacity: float | None = None,
    averaging: Averaging | None = None,
) -> Outlook:
    """On hand, pickup, pace and the forecast, for each departure on sale."""
    snapshots = market.snapshots
    left_out = (decisions.days(market.decisions, kind) for kind in decisions.BAD_DATA)
    history = History.of(snapshots, as_of, capacity, *left_out)
    forecasts = Forecasts.of(history, averaging or Averaging())
    table = forecasts.table(method).join(pace.pace(history))
    whole = history.curves.whole[history.on_sale().row]
    if as_of is not None and market.today is not None and as_of < market.today:
        curves = Curves.of(mended(snapshots))
        key = departure_key(snapshots)
        ended = curves.grid.departures[key].assign(actual=curves.on_hand[:, -1])[curves.left]
        table = table.merge(ended, how="left", on=key)
    else:
        table = _overridden(table, decisions.values(market.decisions, "forecast", table))
    # A night that the source holds only in part has no forecast worth showing.
    return Outlook(table[whole], forecasts, method)


def dates_to_stand_on(market: Market) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The earliest as-of date that has history, and the one to open on.

    That is today, unless every departure has left.
    """
    snapshots = market.snapshots
    if "incomplete" in snapshots and not snapshots["incomplete"].all():
        whole = snapshots.loc[~snapshots["incomplete"].astype(bool), "departure_date"]
    else:
        whole = snapshots["departure_date"]
    first = whole.min()
    today = pd.Timestamp(market.today)
    if snapshots["departure_date"].max() > today:
        return min(first, today), today
    return first, max(whole.max() - LOOK_BACK, first + (whole.max() - first) // 2).normalize()


def _overridden(table: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    """An analyst's forecast takes the range along. The model's chance of selling out is void."""
    overridden = ~np.isnan(values)
    shift = np.where(overridden, values - table["forecast"], 0)
    moved = {name: (table[name] + shift).clip(lower=0) for name in ("forecast", "low", "high")}
    if "sell_out" in table:
        moved["sell_out"] = table["sell_out"].mask(overridden)
    return table.assign(**moved, overridden=overridden)
