"""The public datasets with the documented columns only, and ways to cut their sales off."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import rmcore

RESORT_ROOMS = 187
# From sales before and after each price step on the same train, without the days beside it.
STEP_ELASTICITIES = {"ag-cpe": -1.71, "cpe-ag": -1.74}
DATA = Path(os.environ.get("RMCORE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def resort(folder: Path, horizon: int, *, arrivals: bool = False) -> pd.DataFrame:
    """Rooms per night, or arrivals per day. The first snapshot holds everything before it."""
    stays = pd.read_csv(folder / "hotel-reservations" / "resort.csv")
    parts = stays[["arrival_date_year", "arrival_date_month", "arrival_date_day_of_month"]]
    year, month, day = (column.astype(str) for _, column in parts.items())
    stays["arrival"] = pd.to_datetime(year + month + day, format="%Y%B%d")
    nights = 1 if arrivals else stays["stays_in_weekend_nights"] + stays["stays_in_week_nights"]
    rooms = stays.loc[stays.index.repeat(nights)]
    into_stay = rooms.groupby(level=0).cumcount()
    night = rooms["arrival"] + pd.to_timedelta(into_stay, unit="D")
    booked = (rooms["lead_time"] + into_stay).clip(upper=horizon)
    ended = (night - pd.to_datetime(rooms["reservation_status_date"])).dt.days.clip(0, booked)
    calendar = pd.date_range(stays["arrival"].min(), stays["arrival"].max())
    index = pd.MultiIndex.from_product(
        [calendar, range(horizon, -1, -1)], names=["departure_date", "days_before"]
    )
    counts = {
        "bookings": pd.Series(1, rooms.index).groupby([night, booked]).sum(),
        "cancellations": rooms["is_canceled"].groupby([night, ended]).sum(),
    }
    return pd.DataFrame(counts).reindex(index).fillna(0).reset_index()


def booking_matrix(folder: Path) -> dict[str, pd.DataFrame]:
    """Each direction's departed flights, with the two double-loaded snapshots left in."""
    matrix = pd.read_csv(folder / "booking-matrix" / "departed.csv")
    matrix.index = pd.to_datetime(matrix["departure_Date"].str[:10]).rename("departure_date")
    markets = {}
    for name, flights in matrix.groupby("Origin_Destination"):
        seats = flights.filter(like="_SeatsSold").rename(columns=lambda c: int(c.split("_")[0]))
        seats = seats.rename_axis(columns="days_before").stack().dropna()
        seats = seats.sort_index(ascending=[True, False])
        change = seats.groupby("departure_date").diff().fillna(seats)
        counts = {"bookings": change.clip(lower=0), "cancellations": (-change).clip(lower=0)}
        markets[str(name)] = pd.DataFrame(counts).reset_index()
    return markets


def matrix_bookings(folder: Path, days: int) -> dict[str, pd.DataFrame]:
    """The rises of the last days before departure, less the snapshot that was loaded twice."""
    markets = {}
    for name, rows in booking_matrix(folder).items():
        recorded = rows["departure_date"] - pd.to_timedelta(rows["days_before"], unit="D")
        kept = rows[(rows["days_before"] < days) & (recorded != "2022-06-10")]
        markets[f"{name}, {days} days"] = kept.drop(columns="cancellations")
    return markets


def complete_curves(folder: Path) -> dict[str, pd.DataFrame]:
    """Gross bookings that no limit of ours has touched, in order within each departure."""
    markets = {"Resort arrivals": resort(folder, 120, arrivals=True).drop(columns="cancellations")}
    markets |= matrix_bookings(folder, 60)
    names = {"flight_id": "flight", "days_before_departure": "days_before"}
    flights = pd.read_csv(folder / "airline-fares" / "flights.csv")
    flights = flights.rename(columns=names | {"departure_dow": "weekday"})
    # Sold-out days are missing, so a flight with gaps was cut off already.
    flights = flights[flights.groupby(["route", "flight"])["flight"].transform("size") >= 59]
    flights = flights.sort_values(["flight", "days_before"], ascending=[True, False])
    for route, rows in flights.groupby("route"):
        markets[str(route)] = rows[["flight", "weekday", "days_before", "bookings"]]
    return markets


def cut_off(snapshots: pd.DataFrame, share: float, marks: str = "capacity") -> pd.DataFrame:
    """Impose the booking limit that `share` of the departures reach.

    `marks` is "capacity", or what `open` says on the day the limit is hit: "0", "share" or "1".
    """
    departure = snapshots["flight" if "flight" in snapshots else "departure_date"]
    wanted = snapshots["bookings"]
    limit = np.floor(wanted.groupby(departure).sum().quantile(1 - share))
    after = wanted.groupby(departure).cumsum()
    sold = after.clip(upper=limit) - (after - wanted).clip(upper=limit)
    if marks == "capacity":
        return snapshots.assign(bookings=sold, capacity=limit)
    on_the_day = sold / (wanted + 1) if marks == "share" else float(marks)
    share_open = np.select([after < limit, sold > 0], [1.0, on_the_day], 0.0)
    return snapshots.assign(bookings=sold, open=share_open)


def resort_stays(folder: Path) -> pd.DataFrame:
    """As the standard table. A stay of no nights is left out."""
    stays = pd.read_csv(folder / "hotel-reservations" / "resort.csv")
    parts = stays[["arrival_date_year", "arrival_date_month", "arrival_date_day_of_month"]]
    year, month, day = (column.astype(str) for _, column in parts.items())
    arrival = pd.to_datetime(year + month + day, format="%Y%B%d")
    booked = arrival - pd.to_timedelta(stays["lead_time"], unit="D")
    ended = pd.to_datetime(stays["reservation_status_date"]).clip(booked, arrival)
    table = pd.DataFrame(
        {
            "market": "Resort",
            "departure_date": arrival,
            "nights": stays["stays_in_weekend_nights"] + stays["stays_in_week_nights"],
            "bookings": 1,
            "price": stays["adr"].clip(lower=0),
            "booking_date": booked,
            "cancellation_date": ended.where(stays["is_canceled"] == 1),
            "segment": stays["market_segment"],
        }
    )
    return table[table["nights"] > 0].reset_index(drop=True)


def trains(folder: Path) -> dict[str, pd.DataFrame]:
    rows = pd.read_parquet(folder / "rail" / "trains.parquet")
    snapshots = pd.DataFrame(
        {
            "departure_date": pd.to_datetime(rows["departure_date"]),
            "departure_time": rows["od_origin_time"] / 60,
            "days_before": -rows["sale_day_x"],
            "bookings": rows["demand"],
            "price": rows["price"],
        }
    )
    names = rows["origin_station_name"] + "-" + rows["destination_station_name"]
    return dict(list(snapshots.groupby(names)))


def resort_list(folder: Path) -> pd.DataFrame:
    return rmcore.read(folder / "hotel-reservations" / "resort.csv").reservations
