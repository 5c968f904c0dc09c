"""For a view of many markets, which one damaged file must not stop."""

from collections.abc import Sequence

from parts import show
from rmcore.store.market import Market


def readable(markets: Sequence[Market]) -> list[Market]:
    """Those with bookings that can be read. Each damaged table is named once, with its remedy."""
    faults = {m.files[kind]: str(fault) for m in markets for kind, fault in m.faults().items()}
    if faults:
        show.warning(*faults.values())
    return [m for m in markets if "snapshots" in m.files and m.files["snapshots"] not in faults]
