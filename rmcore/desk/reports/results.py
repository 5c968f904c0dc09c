"""Each day's record of forecast and advice, and what came of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.desk.ahead import Ahead
from rmcore.desk.prices.lists import PriceList
from rmcore.figures.words import count
from rmcore.store import decided_prices, records
from rmcore.store.decided_prices import KEY
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace
from rmcore.tables.doubled import mended
from rmcore.tables.snapshots import flights

DAYS_OUT = (7, 30, 60)
DAYS_EARLIER = 6  # Where no record was made on the day itself, one so much earlier stands in.
DEPARTURE = KEY[1:]


def record_of(ahead: Ahead, prices: PriceList | None) -> bytes | None:
    """Today's. A market with nothing on sale has none, and nor has a thin one."""
    table = ahead.departures
    if "by_model" not in table:
        return None
    rows = table[["departure_date", "on_hand"]].assign(
        flight=flights(table).fillna(""),
        forecast=table["by_model"].round(1),
        analyst=table["forecast"].where(table["overridden"]),
        pickup=table["by_pickup"].round(1),
        revenue=table["revenue"].round(),
    )
    if prices:
        listed = prices.table
        advice = listed["recommended"].mask(listed["off_sale"] | (listed["status"] == "override"))
        listed = listed[[*DEPARTURE, "price", "recovered"]].assign(advice=advice)
        rows = rows.merge(listed, "outer", DEPARTURE)
    rows = rows.reindex(columns=records.SCHEMA.names)
    return records.packed(rows.assign(recovered=rows["recovered"].ne(False)))


@dataclass(frozen=True)
class Results:
    # By `days_out`: the `departures` that have left, and the mean absolute error of the `forecast`
    # and of plain `pickup`.
    errors: pd.DataFrame
    # A row for each change that was advised: whether it was `followed`, or NaN if nothing shows it.
    advice: pd.DataFrame
    # For each departure that left with an analyst's forecast: its error, and the `forecast`'s.
    overrides: pd.DataFrame

    @classmethod
    def of(cls, workspace: Workspace, markets: Sequence[Market]) -> "Results":
        """Of markets of one dataset, at least one."""
        names = records.markets_in(workspace, markets[0].dataset)
        markets = [market for market in markets if market.name in names] or markets[:1]
        rows = pd.concat((_recorded(workspace, market) for market in markets), ignore_index=True)
        errors = rows[["forecast", "pickup", "analyst"]].sub(rows["actual"], axis="index").abs()
        scored = rows[[*KEY, "days_before"]].join(errors).dropna(subset="forecast")
        overrides = scored.dropna(subset="analyst").drop_duplicates(KEY, keep="first")
        return cls(_errors(scored), _advice(rows), overrides)

    @property
    def share_followed(self) -> float:
        return self.advice["followed"].mean()

    def sentences(self, seats: str, price: str) -> list[str]:
        """`seats` and `price` are the trade's words."""
        said = []
        for row in self.errors.tail(1).itertuples():
            said.append(
                f"{row.days_out} days out, the forecast was off by {row.forecast:,.1f} {seats} on "
                f"average, and plain pickup by {row.pickup:,.1f}."
            )
        if known := self.advice["followed"].count():
            changes = count(known, f"advised {price} change")
            said.append(f"{self.share_followed:.0%} of {changes} were followed.")
        if len(self.overrides):
            better = (self.overrides["analyst"] < self.overrides["forecast"]).sum()
            own = count(len(self.overrides), "forecast")
            said.append(f"Of {own} that analysts set, {better:,} came closer than the model's.")
        return said


def week_ago(
    workspace: Workspace, markets: Sequence[Market], as_of: pd.Timestamp
) -> pd.DataFrame | None:
    """By date, the markets' `forecast` and `revenue` as recorded then, if all of them were."""
    then = as_of - pd.Timedelta(days=7)
    parts = []
    for market in markets:
        rows = records.latest(workspace, market, then)
        if rows.empty or rows["day"].iloc[0] < then - pd.Timedelta(days=DAYS_EARLIER):
            return None
        parts.append(rows.assign(forecast=rows["analyst"].fillna(rows["forecast"])))
    return pd.concat(parts).groupby("departure_date")[["forecast", "revenue"]].sum(min_count=1)


def prices_of(workspace: Workspace, market: Market, departure: pd.DataFrame) -> pd.DataFrame:
    """By DbD, for the one departure in the frame: the `advice`, and what was `charged`."""
    rows = _with_decisions(workspace, market, records.of(workspace, market))
    wanted = departure[["departure_date"]].assign(flight=flights(departure).fillna(""))
    rows = rows.merge(wanted)
    charged = rows["decided"].fillna(rows["price"].mask(rows["recovered"]))
    return rows.assign(charged=charged).set_index("days_before")[["advice", "charged"]]


def _recorded(workspace: Workspace, market: Market) -> pd.DataFrame:
    """Its records, with what was `decided` on each day, and the `actual` final bookings."""
    rows = _with_decisions(workspace, market, records.of(workspace, market))
    if not (rows["departure_date"] <= market.today).any():
        return rows.assign(actual=np.nan)
    curves = Curves.of(mended(market.without_bad_departures(market.totals)))
    departures = curves.grid.departures
    finals = departures[["departure_date"]].assign(
        flight=flights(departures).fillna(""), actual=curves.on_hand[:, -1]
    )
    return rows.merge(finals[curves.left & curves.whole], "left", DEPARTURE)


def _with_decisions(workspace: Workspace, market: Market, rows: pd.DataFrame) -> pd.DataFrame:
    decided = decided_prices.history(workspace, market, None)
    decided = decided.rename(columns={"seen": "day", "price": "decided"})
    rows = rows.assign(
        market=market.name, days_before=(rows["departure_date"] - rows["day"]).dt.days
    )
    return rows.merge(decided[[*KEY, "day", "action", "decided"]], "left", [*KEY, "day"])


def _errors(scored: pd.DataFrame) -> pd.DataFrame:
    table = []
    for days in DAYS_OUT:
        near = scored[scored["days_before"].between(days, days + DAYS_EARLIER)]
        near = near.drop_duplicates(KEY, keep="last")
        if len(near):
            table.append((days, len(near), near["forecast"].mean(), near["pickup"].mean()))
    return pd.DataFrame(table, columns=["days_out", "departures", "forecast", "pickup"])


def _advice(rows: pd.DataFrame) -> pd.DataFrame:
    """A change that is advised day after day counts once, until it is followed or withdrawn.

    It is followed if the price decided that day, or else the one on offer in the next record, went
    at least half of the way.
    """
    departure = rows.groupby(KEY).ngroup()
    next_known = rows["price"].mask(rows["recovered"]).groupby(departure).shift(-1)
    kept = rows["price"].where(rows["action"] == "keep")
    then = rows["decided"].fillna(kept).fillna(next_known)
    change = rows["advice"] - rows["price"]
    followed = ((then - rows["price"]) / change >= 0.5).astype(float).where(then.notna())
    side = np.sign(change).fillna(0)
    starts = (side != side.groupby(departure).shift()) | (followed.groupby(departure).shift() == 1)
    advised = rows[[*KEY, "day"]].assign(
        followed=followed, spell=starts.groupby(departure).cumsum()
    )
    spells = advised[side != 0].groupby([*KEY, "spell"], as_index=False)
    return spells.agg({"day": "first", "followed": "max"}).drop(columns="spell")
