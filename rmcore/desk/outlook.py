"""A stored market's outlook, with the decisions in force applied."""

from dataclasses import replace

import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.outlook import Outlook
from rmcore.demand.forecast.pickup import Averaging
from rmcore.desk.events import country_of, events_of
from rmcore.store import decisions
from rmcore.store.market import Market
from rmcore.tables import reservations
from rmcore.tables.doubled import mended
from rmcore.tables.snapshots import departure_key

LOOK_BACK = pd.Timedelta(days=56)


def outlook(
    market: Market,
    *,
    as_of: pd.Timestamp | None = None,
    method: str = "auto",
    capacity: float | None = None,
    averaging: Averaging | None = None,
) -> Outlook:
    """On hand, pickup, pace and the forecast, for each departure on sale."""
    snapshots = market.totals
    ahead = Outlook.of(history_of(market, as_of, capacity), method, averaging)
    if as_of is None or market.today is None or as_of >= market.today:
        return ahead.overridden(decisions.values(market.decisions, "forecast", ahead.table))
    curves = Curves.of(mended(snapshots))
    key = departure_key(snapshots)
    ended = curves.grid.departures[key].assign(actual=curves.on_hand[:, -1])[curves.left]
    return replace(ahead, table=ahead.table.join(ended.set_index(key), key))


def history_of(
    market: Market, as_of: pd.Timestamp | None = None, capacity: float | None = None
) -> History:
    left_out = (decisions.days(market.decisions, kind) for kind in decisions.BAD_DATA)
    stays = reservations.checked(market.table("reservations")) if "stays" in market.has else None
    return History.of(
        market.totals,
        as_of,
        capacity,
        *left_out,
        stays=stays,
        events=events_of(market),
        country=country_of(market),
    )


def dates_to_stand_on(market: Market) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The earliest as-of date that has history, and the one to open on.

    That is today, unless every departure has left. A thin market among others may follow one.
    """
    snapshots = market.totals
    if "incomplete" in snapshots and not snapshots["incomplete"].all():
        whole = snapshots.loc[~snapshots["incomplete"].astype(bool), "departure_date"]
    else:
        whole = snapshots["departure_date"]
    first = whole.min()
    today = pd.Timestamp(market.today)
    if snapshots["departure_date"].max() > today or (market.size.thin and not market.recipe.alone):
        return min(first, today), today
    return first, max(whole.max() - LOOK_BACK, first + (whole.max() - first) // 2).normalize()
