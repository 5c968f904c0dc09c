"""A simulated example file for each layout: `python -m rmcore.samples.examples data`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from rmcore.samples import airline, choice, network, resort
from rmcore.samples.airline import AirlineMarket
from rmcore.samples.class_route import ClassRoute
from rmcore.samples.hotel import HotelMarket
from rmcore.samples.sample import TODAY

EXAMPLES = {
    "snapshots.csv": "Bookings and price by departure and DbD",
    "class-snapshots.csv": "Bookings and availability by fare class",
    "on-the-books.csv": "Running totals by stay night and snapshot date",
    "booking-matrix.csv": "Running totals, with a column for each DbD",
    "class-matrix.csv": "New bookings by class, with a column for each DbD",
    "pickup-sheet.csv": "Running totals, with a column for each snapshot date",
    "policy-matrix.csv": "The lowest open class, to go with class-matrix.csv",
    "lowest-classes.csv": "The same for its last week, with a row for each departure and DbD",
    "offers.csv": "A feed of prices on offer, to go with hotel-reservations.csv",
    "hotel-reservations.csv": "A hotel's reservation list",
    "flight-reservations.csv": "An airline's reservation list",
    "rates.csv": "A rate shop, to go with on-the-books.csv",
    "rate-grid.csv": "A rate shop with a column for each hotel",
    "fares.csv": "Fares by class, to go with snapshots.csv",
    "budget.csv": "A budget by month, to go with hotel-reservations.csv",
    "capacities.csv": "Rooms by date, to go with hotel-reservations.csv",
    "events.csv": "Events by date",
    "choices.csv": "Bookings and availability by product and period",
    "legs.csv": "A network's legs",
    "itineraries.csv": "A network's itineraries",
}
FLIGHTS = AirlineMarket(times=(7.25,), history=400, horizon=60, seed=7)
INN = resort.Resort("Harbour Inn", capacity=36, history=400, horizon=100, arrivals=15, seed=7)
STAY_HEADERS = {
    "market": "Hotel",
    "departure_date": "Arrival",
    "nights": "Nights",
    "bookings": "Rooms",
    "price": "Nightly rate (EUR)",
    "booking_date": "Booking date",
    "cancellation_date": "Cancellation date",
    "segment": "Segment",
    "room_type": "Room type",
}


def tables() -> dict[str, pd.DataFrame]:
    columns = "origin destination departure_date days_before bookings price open bid_price capacity"
    legs = network.sample().tables
    return {
        "snapshots.csv": FLIGHTS.simulate()[columns.split()],
        "fares.csv": FLIGHTS.fare_table().assign(market="ZRH-MUC"),
        "events.csv": airline.events(TODAY.year - 1, TODAY.year),
        "capacities.csv": pd.DataFrame(
            {
                "Hotel": INN.name,
                "From": [None, "2026-08-24"],
                "To": [None, "2026-08-30"],
                "Capacity": [36, 32],
            }
        ),
        "choices.csv": choice.instance(3, 60, 5).choices(counts=True),
        "legs.csv": legs["legs"][0],
        "itineraries.csv": legs["itineraries"][0],
        **_by_class(),
        **_hotel(),
        **_resort(),
        "flight-reservations.csv": _flight_reservations(np.random.default_rng(0)),
        "offers.csv": _offers(np.random.default_rng(0)),
    }


def write(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, frame in tables().items():
        frame.to_csv(folder / name, index=False, float_format="%.6g", lineterminator="\n")


def _matrix(rows: pd.DataFrame, index: list[str], values: str) -> pd.DataFrame:
    wide = rows.pivot_table(values, index, "days_before", "sum", sort=False)
    return wide.sort_index(axis="columns", ascending=False).reset_index()


def _by_class() -> dict[str, pd.DataFrame]:
    route = ClassRoute(history=84, seed=7)
    rows = route.simulate()
    classes = list(route.fare_table()["fare_class"])
    offered = rows.assign(rank=rows["open"] > 0).groupby(
        ["market", "departure_date", "days_before"]
    )
    lowest = offered["rank"].sum().map(dict(enumerate(["closed", *classes]))).reset_index()
    rows["on_hand"] = rows.groupby("departure_date")["bookings"].cumsum()
    totals = rows.groupby(["market", "departure_date", "days_before"])["on_hand"].max()
    matrix = _matrix(totals.reset_index(), ["market", "departure_date"], "on_hand")
    return {
        "class-snapshots.csv": rows.drop(columns="on_hand"),
        "class-matrix.csv": _matrix(rows, ["market", "departure_date", "fare_class"], "bookings"),
        "policy-matrix.csv": _matrix(lowest, ["market", "departure_date"], "rank"),
        "lowest-classes.csv": lowest[lowest["days_before"] < 7].rename(
            columns={"rank": "lowest_open"}
        ),
        "booking-matrix.csv": matrix.rename(
            columns=lambda c: c if isinstance(c, str) else f"OTB {c}"
        ),
    }


def _hotel() -> dict[str, pd.DataFrame]:
    market = HotelMarket(history=120, horizon=57, shop_history=20, shop_horizon=15, seed=7)
    nights, rates = market.simulate()
    net = nights["bookings"] - nights["cancellations"]
    taken = nights["departure_date"] - pd.to_timedelta(nights["days_before"], unit="D")
    books = pd.DataFrame(
        {
            "Hotel": nights["market"],
            "Stay date": nights["departure_date"],
            "Snapshot date": taken,
            "Rooms OTB": net.groupby(nights["departure_date"]).cumsum(),
            "BAR": nights["price"],
            "Capacity": market.capacity,
        }
    )
    shopped = rates["departure_date"] - pd.to_timedelta(rates["days_before"], unit="D")
    grid = rates.assign(**{"Shop date": shopped, "Stay date": rates["departure_date"]})
    grid = grid.pivot_table("price", ["Shop date", "Stay date"], "hotel", "min")
    recent = books[(taken > TODAY - pd.Timedelta(days=14)) & (books["Stay date"] >= TODAY)]
    sheet = recent.pivot_table("Rooms OTB", ["Hotel", "Stay date"], "Snapshot date", "max")
    return {
        "pickup-sheet.csv": sheet.rename(columns=lambda day: f"{day:%Y-%m-%d}").reset_index(),
        "on-the-books.csv": books[(nights["days_before"] < 15) | (nights["days_before"] % 7 == 0)],
        "rates.csv": rates,
        "rate-grid.csv": grid.reset_index(),
    }


def _resort() -> dict[str, pd.DataFrame]:
    stays = INN.reservations()
    months = resort.budget(INN.snapshots(stays))
    months = months[months["date"].between(TODAY, TODAY + pd.Timedelta(days=INN.horizon))]
    budget = {
        "Month": months["date"].dt.to_period("M"),
        "Budget rooms": months["bookings"],
        "Budget revenue": months["revenue"],
    }
    listed = stays[list(STAY_HEADERS)].round({"price": 0}).rename(columns=STAY_HEADERS)
    listed.insert(0, "Reservation no.", 10_000 + stays.index)
    return {"hotel-reservations.csv": listed, "budget.csv": pd.DataFrame(budget)}


def _flight_reservations(rng: np.random.Generator, count: int = 3000) -> pd.DataFrame:
    def days(number: np.ndarray) -> pd.TimedeltaIndex:
        return pd.to_timedelta(number, unit="D")

    departure = TODAY + days(np.sort(rng.integers(-150, 45, count)))
    lead = rng.exponential(20, count).astype(int)
    booked = departure - days(lead)
    cancelled = (booked + days(rng.integers(0, lead + 1))).where(rng.random(count) < 0.15)
    cancelled = cancelled.where(cancelled <= TODAY)
    absent = (departure < TODAY) & (rng.random(count) < 0.02)
    level = rng.choice(3, count, p=[0.2, 0.3, 0.5])
    columns = {
        "Route": "ZRH-FRA",
        "Departure date": departure,
        "Class": np.array(list("YMQ"))[level],
        "Pax": rng.geometric(0.6, count),
        "Fare": np.array([249, 179, 119])[level],
        "Booking date": booked,
        "Status": np.select([cancelled.notna(), absent], ["Cancelled", "No-show"], "Confirmed"),
        "Cancellation date": cancelled,
    }
    return pd.DataFrame(columns)[booked <= TODAY]


def _offers(rng: np.random.Generator) -> pd.DataFrame:
    days = pd.MultiIndex.from_product(
        [pd.date_range(end=TODAY, periods=14), pd.date_range(TODAY, periods=45)],
        names=["Snapshot date", "Stay date"],
    )
    offers = days.to_frame(index=False)
    return offers.assign(**{"Price on offer": rng.choice([139, 159, 179], len(days))})


if __name__ == "__main__":
    write(Path(sys.argv[1]))
