"""What each page needs of the data."""

from collections.abc import Sequence

from rmcore.store.market import Market

# For each thing that `Market.has` can hold: its name in words, and the example files that have it.
NEEDS = {
    "snapshots": ("bookings", "snapshots.csv"),
    "price": ("the price on offer each day", "snapshots.csv"),
    "departure_date": ("departure or stay dates", "snapshots.csv"),
    "capacity": ("the capacity", "snapshots.csv"),
    "fare_class": ("bookings by fare class", "class-snapshots.csv"),
    "fares": ("a table of fares", "fares.csv"),
    "rates": ("a shop of the rivals' rates or fares", "rates.csv"),
    "choices": ("bookings and availability by product", "choices.csv"),
    "stays": ("a list of reservations, with each stay's nights", "hotel-reservations.csv"),
    "connections": (
        "bookings on connections, in markets named like HAM-ZRH-FCO, or else tables of legs and "
        "itineraries",
        "legs.csv",
        "itineraries.csv",
    ),
    "legs": ("a table of legs", "legs.csv"),
    "itineraries": ("a table of itineraries", "itineraries.csv"),
}

# For each page, the sets of needs. Any one set, met in full, will do.
PAGES: dict[str, list[tuple[str, ...]]] = {
    "on_the_books": [("snapshots", "departure_date")],
    "elasticity": [("snapshots", "price")],
    "prices": [
        ("snapshots", "price", "departure_date"),
        ("snapshots", "fare_class", "fares", "departure_date"),
    ],
    "bdaf": [("snapshots", "price")],
    "competitors": [("snapshots", "departure_date", "rates")],
    "sales": [("snapshots",)],
    "forecast": [("snapshots", "departure_date")],
    "true_demand": [("snapshots",)],
    "choice": [("choices",), ("snapshots", "fare_class")],
    "protection": [("snapshots", "fare_class"), ("snapshots", "price")],
    "network": [
        ("legs", "itineraries"),
        ("snapshots", "price", "stays"),
        ("snapshots", "departure_date", "connections"),
    ],
    "simulation": [("snapshots", "fare_class"), ("snapshots", "price")],
    "shortlist": [("snapshots", "departure_date")],
}
# An airline's or a railway's prices step along a ladder, which can stand in for classes. A hotel's
# rates do not, so these take the place of the sets above.
HOTEL_PAGES: dict[str, list[tuple[str, ...]]] = {
    "bdaf": [("snapshots", "price", "fares"), ("snapshots", "price", "fare_class")],
    "protection": [("snapshots", "fare_class"), ("snapshots", "price", "fares")],
}
# With this alone, the page has something to show, though not its answer.
ENOUGH_TO_OPEN = {"competitors": "rates"}


def sets_of(page: str, *, hotel: bool) -> list[tuple[str, ...]]:
    """The sets of needs that a hotel, or any other seller, could meet for this page."""
    sets = (PAGES | HOTEL_PAGES if hotel else PAGES)[page]
    foreign = "connections" if hotel else "stays"
    return [needs for needs in sets if foreign not in needs]


def lacks(market: Market, page: str) -> list[str]:
    """The fewest things that the market would need to add for this page."""
    sets = sets_of(page, hotel=market.dataset.hotel)
    options = ([need for need in needs if need not in market.has] for needs in sets)
    return min(options, key=len)


def empty_pages(markets: Sequence[Market]) -> set[str]:
    """The pages that none of these markets can fill."""

    def fills(market: Market, page: str) -> bool:
        return not lacks(market, page) or ENOUGH_TO_OPEN.get(page) in market.has

    return {page for page in PAGES if not any(fills(market, page) for market in markets)}


def unlocked(markets: Sequence[Market]) -> list[str]:
    """The pages that at least one of these markets can fill."""
    return [page for page in PAGES if any(not lacks(market, page) for market in markets)]


def wanted(markets: Sequence[Market]) -> dict[str, list[str]]:
    """What to add, in words, with the `empty_pages` that it would unlock."""
    found: dict[str, list[str]] = {}
    empty = empty_pages(markets)
    for page in (page for page in PAGES if page in empty):
        needs = min((lacks(market, page) for market in markets), key=len)
        # Without bookings, it goes without saying that their columns are missing too.
        needs = ["snapshots"] if "snapshots" in needs else needs
        found.setdefault(" and ".join(NEEDS[need][0] for need in needs), []).append(page)
    return found
