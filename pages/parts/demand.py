"""What the Sales, Forecast and True demand pages share."""

from streamlit.delta_generator import DeltaGenerator

from parts import inputs
from parts.session import cached
from rmcore.demand.curves import Curves
from rmcore.store.market import Market
from rmcore.tables.doubled import mended

NEEDS_CAPACITY = "Type the capacity in the side panel"
NEEDS_PRICES = "Needs prices or fares"


@cached("Reading the bookings…")
def curves_of(market: Market, capacity: int | None) -> Curves:
    if capacity:
        return curves_of(market, None).with_capacity(capacity)
    return Curves.of(mended(market.good_departures))


def missing_capacity(row: DeltaGenerator, market: Market) -> int | None:
    """What the analyst types, where the data has no capacity."""
    return None if "capacity" in market.has else inputs.capacity(row, market) or None
