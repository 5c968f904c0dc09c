"""What a stored market's tables and decisions say of its own prices."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.advice.hotel.public_rate import Corrections
from rmcore.advice.ladder import Ladder
from rmcore.advice.own_price import checked_offers
from rmcore.advice.price_list import PriceLimits
from rmcore.store import decided_prices
from rmcore.store.decisions import Decision, LogEntry
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import flights

SEPARATOR = ": "  # Between a supplement's kind and its label.


@dataclass(frozen=True)
class Accepted:
    """What was decided on a market's price lists before today."""

    entries: tuple[int, ...] = ()
    rows: pd.DataFrame | None = field(default=None, compare=False)  # `decided_prices.history`.

    def locks(self, departures: pd.DataFrame) -> np.ndarray:
        """Each departure's locked price, or NaN."""
        if self.rows is None:
            return np.full(len(departures), np.nan)
        key = ["departure_date", "flight"]
        latest = self.rows.drop_duplicates(key, keep="last").query("action == 'lock'")
        named = departures[key[:1]].assign(flight=flights(departures).fillna(""))
        return named.merge(latest, "left", key)["price"].to_numpy()


def accepted(workspace: Workspace, market: Market, log: Sequence[LogEntry]) -> Accepted:
    if not (entries := decided_prices.entries(log, market)):
        return Accepted()
    # A hotel's public rate is recovered from past nights too.
    rows = decided_prices.history(
        workspace, market, None if "stays" in market.has else market.today
    )
    return Accepted(entries, rows[rows["seen"] < market.today])


def offered(market: Market, accepted: Accepted) -> pd.DataFrame | None:
    """Those pasted or decided. A hotel's advice reads no snapshots' prices, so its feeds too."""
    parts = []
    if "stays" in market.has:
        rows = market.snapshots.filter(["departure_date", "days_before", "price", "price_inferred"])
        stated = (rows["price"] > 0) & ~rows.get("price_inferred", pd.Series(False, rows.index))
        parts.append(rows[stated])
    for decision in market.decided("offered"):
        nights = pd.to_datetime(list(decision.labels))
        ahead = (nights - pd.Timestamp(decision.seen)).days
        rates = {"departure_date": nights, "days_before": ahead, "price": decision.amounts}
        parts.append(pd.DataFrame(rates))
    if (decided := accepted.rows) is not None:
        ahead = (decided["departure_date"] - decided["seen"]).dt.days
        parts.append(decided.assign(days_before=ahead, flight=decided["flight"].replace("", None)))
    return checked_offers(pd.concat(parts, ignore_index=True), None) if parts else None


def corrections(market: Market) -> Corrections:
    public = [decision.labels for decision in market.decided("public")]
    supplements = {}
    for decision in market.decided("supplements"):
        for name, share in zip(decision.labels, decision.amounts, strict=True):
            kind, _, label = name.partition(SEPARATOR)
            supplements[kind, label] = share
    return Corrections(public[-1] if public else (), supplements)


def correcting(supplements: pd.Series) -> Decision:
    """`supplements` are by kind and label."""
    names = tuple(map(SEPARATOR.join, supplements.index))
    return Decision("supplements", labels=names, amounts=tuple(supplements))


def limits(market: Market) -> PriceLimits:
    """With the market's own largest step, if it has one."""
    steps = market.decided("step")
    return PriceLimits(step=steps[-1].value) if steps else PriceLimits()


def rounding(market: Market) -> Ladder | None:
    rules = market.decided("rounding")
    return Ladder(unit=rules[-1].value, ending=rules[-1].ending) if rules else None
