"""For a view of many markets, which one damaged file must not stop."""

from collections.abc import Sequence

from parts import show
from rmcore.store.market import Market


def readable(markets: Sequence[Market]) -> list[Market]:
    """Those whose bookings can be read. The others are named, each with its remedy."""
    faults = [market.file("snapshots").fault() for market in markets]
    if any(faults):
        show.warning(*(str(fault) for fault in faults if fault))
    return [market for market, fault in zip(markets, faults, strict=True) if not fault]
