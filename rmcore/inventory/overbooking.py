"""How many seats to sell beyond the capacity, when some bookings do not show."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from rmcore.errors import InputError

MAX_NO_SHOW_RATE = 0.9


@dataclass(frozen=True)
class Overbooking:
    allowance: int
    denied: float  # Expected denied boardings, if everything authorised is sold.
    gain: float  # Expected revenue over selling only the capacity, after the cost of those.


def overbook(capacity: int, no_show_rate: float, fare: float, denied_cost: float) -> Overbooking:
    """Sell one more while P(the earlier bookings fill every seat) < fare / (fare + denied_cost).

    Bookings show independently. A no-show is refunded, and a denied boarding costs `denied_cost`
    on top of its refund.
    """
    if not 0 <= no_show_rate <= MAX_NO_SHOW_RATE:
        raise InputError(
            f"The no-show rate is {no_show_rate:.0%}. Give one from 0 to {MAX_NO_SHOW_RATE:.0%}."
        )
    if not denied_cost > 0:
        raise InputError(f"The cost of a denied boarding is {denied_cost}. Give one above 0.")
    if capacity < 1:
        return Overbooking(0, 0.0, 0.0)
    shows = 1 - no_show_rate
    full = bdtrc(capacity - 1, np.arange(capacity, int(2 * (capacity + 20) / shows)), shows)
    full = full[full < fare / (fare + denied_cost)]
    denied = shows * full.sum()
    return Overbooking(len(full), denied, shows * fare * len(full) - (fare + denied_cost) * denied)
