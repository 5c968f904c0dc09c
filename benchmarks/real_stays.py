"""The real resort's reservations, read without the product's reader."""

from pathlib import Path

import pandas as pd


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
