"""What a stored market's tables and decisions say of its own prices."""

import pandas as pd

from rmcore.advice.hotel.public_rate import Corrections
from rmcore.advice.ladder import Ladder
from rmcore.advice.own_price import checked_offers
from rmcore.store.decisions import Decision
from rmcore.store.market import Market

SEPARATOR = ": "  # Between a supplement's kind and its label.


def offered(market: Market) -> pd.DataFrame | None:
    """Those that were pasted. A hotel's advice reads no snapshots' prices, so its feeds too."""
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


def rounding(market: Market) -> Ladder | None:
    rules = market.decided("rounding")
    return Ladder(unit=rules[-1].value, ending=rules[-1].ending) if rules else None
