"""Routes as they are written: FRA-ZRH-MUC takes a seat on the legs FRA-ZRH and ZRH-MUC."""

import re
from itertools import pairwise

JOINT = re.compile(r"\s*[-–—>→]+\s*")


def route_legs(route: object) -> list[tuple[str, str]]:
    """The legs of a route, as pairs of airports."""
    return list(pairwise(JOINT.split(str(route).strip().upper())))


def legs_of(market: str) -> list[str]:
    """From a name that is a route, or starts with one, such as "FRA-ZRH-MUC LH Outbound"."""
    stops = route_legs(market.partition(" ")[0]) or route_legs(market)
    return ["-".join(ends) for ends in stops]
