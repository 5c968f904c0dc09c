"""For a view of many markets, which one damaged file must not stop."""

from collections.abc import Sequence

from parts import show
from rmcore.store.market import Market


def readable(markets: Sequence[Market]) -> list[Market]:
    """Those with bookings that can be read. Each damaged table is named once, with its remedy."""
    faults = [market.faults() for market in markets]
    # A shared table's fault is told in the words of each market, and needs telling once.
    told = {
        market.files[kind]: str(fault)
        for market, own in zip(markets, faults, strict=True)
        for kind, fault in own.items()
        if kind in market.files
    }
    if told:
        show.warning(*dict.fromkeys(told.values()))
    booked = zip(markets, faults, strict=True)
    return [market for market, own in booked if "snapshots" in market.has - own.keys()]
