"""A hotel's pickup lined up with everyone's rates, and what had to be left out to do so."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.competitors.rate_shop import LONGEST_CARRY, STATISTICS, RateShop
from rmcore.tables.schema import require
from rmcore.tables.snapshots import Grid, checked, dates, without_classes

OWN_HOTEL = "My hotel"  # The name of a hotel that is not in the shop.
ROWS_PER_HOTEL = 3  # The fewest rows worth fitting, for each rate in the regression.
AMPLE_ROWS_PER_HOTEL = 50
MOST_RIVALS = 40
MOST_KNOTS = 20
ROWS_PER_KNOT = 15
ROWS_FOR_WEEKDAYS = 200


@dataclass(frozen=True)
class Panel:
    """The rows that every price statistic is fitted on, so that the fits can be compared."""

    hotels: list[str]  # The own hotel first.
    rows: pd.DataFrame  # night (a number from 0), days_before, bookings, exposure, censored.
    rates: np.ndarray  # Rows × hotels × statistics.
    controls: np.ndarray  # Rows × what is allowed for besides rates and nights.
    left_out: dict[str, str]  # Rivals, each with the reason.
    notes: list[str]

    @property
    def nights(self) -> int:
        return int(self.rows["night"].max()) + 1

    def rates_by(self, statistic: str) -> np.ndarray:
        if statistic not in STATISTICS:
            raise InputError(f"statistic is {statistic!r}. Use one of {', '.join(STATISTICS)}.")
        return self.rates[:, :, list(STATISTICS).index(statistic)]


def pickup(snapshots: pd.DataFrame, night: object = None) -> pd.DataFrame:
    """New bookings in each interval, with its length and the share of it that was on sale."""
    snapshots = checked(snapshots)
    require(snapshots, ("departure_date",), "snapshots")
    grid = Grid.of(without_classes(snapshots))
    bookings = grid.column("bookings", np.nan)
    share = grid.column("open", 1.0)
    capacity = grid.column("capacity")
    full = (capacity > 0) & (grid.on_hand() >= capacity)
    share[full & (share == 1)] = 0  # Nothing says for how long such a day was on sale.
    columns = {
        "bookings": bookings,
        "covered": grid.days_covered(),
        "open": share,
        "price": grid.column("price", np.nan),
        "price_inferred": grid.column("price_inferred") > 0,
    }
    departure, day = np.nonzero(np.isfinite(bookings) & (grid.column("opening") == 0))
    rows = pd.DataFrame(
        {
            "departure_date": grid.departures["departure_date"].to_numpy()[departure],
            "days_before": grid.days_before[day],
        }
        | {name: values[departure, day] for name, values in columns.items()}
    )
    if night is None:
        return rows
    wanted = dates(pd.DataFrame({"night": [night]}), "night")[0]
    if not (chosen := rows["departure_date"] == wanted).any():
        raise InputError(f"There is no pickup for the night of {night}. Choose another night.")
    return rows[chosen]


def pickup_by_days_before(
    rows: pd.DataFrame, shop: RateShop, night: pd.Timestamp | None = None
) -> pd.Series:
    """Bookings per day over the DbD shopped, for one night or as the mean of those shopped."""
    near = rows["days_before"] <= shop.rates["days_before"].max()
    rows = rows[near & rows["departure_date"].isin([night] if night else shop.nights)]
    return (rows["bookings"] / rows["covered"]).groupby(rows["days_before"]).mean()


def line_up(rows: pd.DataFrame, shop: RateShop, hotel: str | None, censored: bool = False) -> Panel:
    """Join `pickup` rows to the shop. A hotel that is not in it takes the snapshots' price."""
    own = OWN_HOTEL if hotel is None else hotel
    rivals = [name for name in shop.hotels if name != own]
    if not rivals:
        raise InputError(f"The rate shop has only {own}. Add the rates of at least one rival.")
    rows = _within_shop(rows, shop)
    where = (
        shop.nights.get_indexer(rows["departure_date"]),
        rows["days_before"].to_numpy(),
        rows["covered"].to_numpy(int),
    )
    shops = {name: shop.during(name, *where) for name in shop.hotels}
    rates = {name: values for name, (values, _) in shops.items()}
    notes = []
    if own not in rates:
        price = rows["price"].where(rows["price"] > 0).to_numpy()
        rates[own] = np.repeat(price[:, None], len(STATISTICS), axis=1)
        notes.append(f"{own} is not in the rate shop, so its rate is the price in the bookings.")
        if rows["price_inferred"].any():
            notes.append("That price is inferred from earlier sales, so take its effect with care.")
    known = pd.DataFrame({name: np.isfinite(values[:, 0]) for name, values in rates.items()})
    if not known[own].any():
        raise InputError(
            f"{own} has no rate on any day that has pickup and was shopped. Pick your hotel "
            "among those in the rate shop, or add its rate to the bookings as a price column."
        )

    # A closed day says nothing. Nor does a lower bound of 0.
    cut = censored & (rows["open"] < 1).to_numpy()
    closed = np.where(cut, rows["bookings"] == 0, rows["open"] == 0)
    usable = ~closed & known[own].to_numpy() & known[rivals].any(axis=1).to_numpy()
    chosen, left_out = _choose(own, rivals, {name: rates[name][usable] for name in rates})
    hotels = [own, *chosen]
    complete = usable & known[hotels].all(axis=1).to_numpy()
    rows = rows.assign(censored=cut, exposure=rows["covered"] * np.where(cut, 1, rows["open"]))
    kept = _informative(rows, complete)
    _check_enough(rows[kept], len(hotels))

    stale = np.any([shops[name][1] for name in hotels if name in shops], axis=0)
    gappy = ", ".join(name for name in hotels if not known[name][~closed].all())
    for count, what in (
        (closed, "Left out, as you were closed or full"),
        (~closed & ~complete, f"Left out, for a gap or sell-out in the rates of {gappy}"),
        (complete & ~kept, "Left out, as the night has too little pickup to compare"),
        (kept & stale, "Rates carried over from the shop before"),
        (kept & cut, "Sold out, so that demand is at least what was sold"),
    ):
        if count.any():
            notes.append(f"{what}: {count.sum():,} of {len(rows):,} days.")
    rows = rows[kept].assign(night=pd.factorize(rows["departure_date"][kept])[0])
    stacked = np.stack([rates[name][kept] for name in hotels], axis=1)
    return Panel(hotels, rows, stacked, _controls(rows), left_out, notes)


def _within_shop(rows: pd.DataFrame, shop: RateShop) -> pd.DataFrame:
    """The rows that fall between their night's first shop and shortly after its last."""
    shopped = shop.rates.groupby("departure_date")["days_before"].agg(["max", "min"])
    first, last = shopped.reindex(rows["departure_date"]).to_numpy().T
    days = rows["days_before"]
    within = (days <= first) & (days + rows["covered"] > last - LONGEST_CARRY)
    if within.any():
        return rows[within]

    def span(frame: pd.DataFrame) -> str:
        night, days = frame["departure_date"], frame["days_before"]
        nights = f"the nights of {night.min():%Y-%m-%d} to {night.max():%Y-%m-%d}"
        return f"{nights} at {days.max()} to {days.min()} days before" if len(frame) else "nothing"

    if rows.empty:
        raise InputError("The bookings hold only opening balances or blanks. Add later snapshots.")
    raise InputError(
        f"The rate shop and the bookings do not line up. The shop covers {span(shop.rates)}, "
        f"and the bookings {span(rows)}. Load both for the same nights and days."
    )


def _choose(
    own: str, rivals: list[str], rates: dict[str, np.ndarray]
) -> tuple[list[str], dict[str, str]]:
    """As many rivals as the rows support: the best covered first, then the nearest in rate."""
    days = len(rates[own])
    left_out, rank = {}, {}
    for name in rivals:
        known = rates[name][np.isfinite(rates[name][:, 0])]
        if 2 * len(known) < days or not len(known):
            left_out[name] = f"It has a rate on only {len(known):,} of {days:,} days."
        elif np.allclose(known, known[0], rtol=1e-7):
            left_out[name] = "Its rate never moves."
        else:
            rank[name] = -len(known), abs(np.log(known.mean() / rates[own].mean()))
    chosen: list[str] = []
    complete = np.ones(days, bool)
    for name in sorted(rank, key=rank.__getitem__):
        with_it = complete & np.isfinite(rates[name][:, 0])
        hotels = len(chosen) + 2
        needed = max(_fewest_rows(hotels), min(days / 4, AMPLE_ROWS_PER_HOTEL * hotels))
        if len(chosen) == MOST_RIVALS:
            left_out[name] = f"Only {MOST_RIVALS} rivals are tested at once."
        elif chosen and with_it.sum() < needed:
            left_out[name] = f"With it, {with_it.sum():,} days would be too few for {hotels} rates."
        else:
            chosen = [*chosen, name]
            complete = with_it
    return sorted(chosen), left_out


def _informative(rows: pd.DataFrame, complete: np.ndarray) -> np.ndarray:
    """A night's own level explains it fully if it has one row, no pickup, or only bounds."""
    facts = {"rows": 1, "sold": rows["bookings"], "exact": ~rows["censored"]}
    night = pd.DataFrame(facts).mul(complete, axis=0).groupby(rows["departure_date"])
    totals = night.transform("sum")
    return complete & (totals > [1, 0, 0]).all(axis=1).to_numpy()


def _fewest_rows(hotels: int) -> int:
    return ROWS_PER_HOTEL * hotels + 2


def _check_enough(rows: pd.DataFrame, hotels: int) -> None:
    needed = _fewest_rows(hotels) + max(rows["departure_date"].nunique() - 1, 0)
    if len(rows) < needed:
        raise InputError(
            f"Only {len(rows)} days have every rate and belong to a night with pickup to compare, "
            f"and {needed} are needed. Shop each night on more days, or pool more nights."
        )


def _controls(rows: pd.DataFrame) -> np.ndarray:
    """DbD: a straight line for one night, and for several a curve and the booking weekday."""
    days = rows["days_before"].to_numpy()
    if rows["night"].max() == 0:
        return days[:, None].astype(float)
    # Knots follow the bookings, so that each has some to be estimated from.
    shares = np.linspace(0, 1, np.clip(len(rows) // ROWS_PER_KNOT, 2, MOST_KNOTS)) ** 0.7
    knots = np.unique(np.quantile(days, shares, weights=rows["bookings"], method="inverted_cdf"))
    columns = [np.interp(days, knots, unit) for unit in np.eye(len(knots))[1:]]
    if len(rows) >= ROWS_FOR_WEEKDAYS:
        weekday = (rows["departure_date"].dt.day_of_week.to_numpy() - days) % 7
        columns += [weekday == day for day in range(1, 7)]
    return np.array(columns, float).reshape(-1, len(rows)).T
