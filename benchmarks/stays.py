"""Cancellations to come, the selling limit, and events, each against what then happened."""

import holidays
import numpy as np
import pandas as pd
import typer

import rmcore
from benchmarks.measure import report
from rmcore.demand.forecast.stays import Stays
from rmcore.inventory.selling_limit import WALK_IN_NIGHTS, selling_limits
from rmcore.samples.city_hotel import CityBooks, CityHotel
from rmcore.samples.true_hotel import DAY
from rmcore.tables.days import day_numbers
from rmcore.tables.replay import replay
from rmcore.tables.reservations import checked, known_on
from support.real_data import DATA, RESORT_ROOMS, resort_stays
from support.trials.books import by_night
from support.trials.stays import (
    bias_after_a_fall,
    overbooked,
    staying_errors,
)

CHANCE_BANDS = [0.01, 0.05, 0.15, 0.4, 1]
EVENT_LEADS = 7, 56
# Easter falls on 31 March 2024, 20 April 2025 and 5 April 2026. These are Thursday to Sunday.
EASTERS = (
    ("2024-03-28", "2024-03-31", 1.5),
    ("2025-04-17", "2025-04-20", 1.5),
    ("2026-04-02", "2026-04-05", 1.5),
)
CONGRESS = "2026-03-10", "2026-03-12", 1.5
TYPED = 1.4  # The user's guess is not the truth.


def chances(said: pd.DataFrame) -> list[dict]:
    """The stated chance of a walk against how often the rooms then on hand proved too many."""
    bands = said.groupby(pd.cut(said["walk_chance"], CHANCE_BANDS).rename("band"), observed=True)
    table = bands.agg(
        cases=("walked", "size"), stated=("walk_chance", "mean"), true=("walked", "mean")
    )
    return table.reset_index().to_dict("records")


def chances_on_the_resort() -> pd.DataFrame:
    """It never had too many guests, so it gets 0 to 14 rooms more than were expected to stay."""
    stays = checked(resort_stays(DATA))
    said = []
    for day in day_numbers(pd.date_range("2015-11-01", "2017-06-01", freq="9D")):
        days = day + 1 + np.arange(60)
        held = Stays.of(stays, day).held(days)
        night, rooms, chance = held.parties[["night", "rooms", "chance"]].T.to_numpy(float)
        expected = np.bincount(night.astype(int), rooms * chance, len(days)).round()
        stayed = by_night(stays[day_numbers(stays["booking_date"]) <= day])["rooms"].reindex(days)
        for spare in 0, 2, 4, 7, 10, 14:
            nights = held.nights.assign(capacity=expected + spare, rate=1.0)
            walked = stayed.to_numpy() > nights["capacity"]
            said.append(selling_limits(nights, held.parties).assign(walked=walked))
    return pd.concat(said)


def forecast_errors(stays: pd.DataFrame, days: np.ndarray, **calendar: object) -> pd.DataFrame:
    """By night, for 7 to 56 days ahead: the absolute error `without` and `with` the calendar."""
    actual = by_night(stays)["rooms"]
    tables = []
    for day in days:
        near = stays[day_numbers(stays["departure_date"]) <= day + EVENT_LEADS[1]]
        snapshots = replay(known_on(near, day), day, hotel=True)
        errors = {}
        for name, keywords in ("without", {}), ("with", calendar):
            table = rmcore.forecast(snapshots, **keywords)
            table = table[table["days_before"].between(*EVENT_LEADS)]
            forecast = table["forecast"].set_axis(day_numbers(table["departure_date"]))
            errors[name] = (forecast - actual.reindex(forecast.index)).abs()
        tables.append(pd.DataFrame(errors))
    return pd.concat(tables).dropna()


def event_errors(seed: int, past_easters: int, step: int = 7) -> pd.DataFrame:
    """A hotel with room for its events, told of a congress and of its country."""
    history = 250 + 365 * past_easters
    hotel = CityHotel(seed=seed, history=history, horizon=90, events=(*EASTERS, CONGRESS), future=0)
    stays = CityBooks(hotel).sell_until(DAY, np.inf).reservations()
    congress = pd.date_range(*CONGRESS[:2])
    events = pd.DataFrame({"date": congress, "name": "Congress", "factor": TYPED})
    days = day_numbers(pd.date_range("2026-01-14", "2026-04-10", freq=f"{step}D"))
    errors = forecast_errors(stays, days, events=events, country="PT")
    nights = {
        "The typed event": errors.index.isin(day_numbers(congress)),
        "Easter": errors.index.isin(day_numbers(pd.date_range(*EASTERS[-1][:2]))),
    }
    return errors.assign(nights=np.select(list(nights.values()), list(nights), "All others"))


def holidays_on_the_resort(step: int) -> pd.DataFrame:
    days = day_numbers(pd.date_range("2016-07-07", "2017-08-24", freq=f"{step}D"))
    errors = forecast_errors(checked(resort_stays(DATA)), days, country="PT")
    errors = errors[errors.index.isin(day_numbers(pd.date_range("2016-09-01", "2017-08-31")))]
    proper = day_numbers(list(holidays.country_holidays("PT", years=[2016, 2017])))
    nights = {
        "Easter": errors.index.isin(day_numbers(pd.date_range("2017-04-13", "2017-04-16"))),
        "Around other holidays": np.abs(errors.index.to_numpy()[:, None] - proper).min(axis=1) <= 3,
    }
    return errors.assign(nights=np.select(list(nights.values()), list(nights), "All others"))


def by_nights(errors: pd.DataFrame) -> list[dict]:
    table = errors.groupby("nights").mean()
    return (
        table.assign(change=table["with"] / table["without"] - 1).reset_index().to_dict("records")
    )


def main(seeds: int = 6, first_seed: int = 100, only: str = "") -> None:
    """`--only` takes "cancellations", "limit" or "events". Set OPENBLAS_NUM_THREADS=1."""
    chosen = range(first_seed, first_seed + seeds)
    if only in "cancellations":
        days = day_numbers(pd.date_range("2016-07-01", "2017-06-01", freq="14D"))
        errors = staying_errors(resort_stays(DATA), RESORT_ROOMS, days)
        print(f"The resort: off by {np.abs(errors).mean():.2f} rooms, {errors.mean():+.2f} in all")
        print("Bias after a fall, by seed:", [f"{bias_after_a_fall(seed):+.1%}" for seed in chosen])
    if only in "limit":
        for nights in 1, WALK_IN_NIGHTS:
            earned, said = zip(
                *(overbooked(CityHotel(seed=s), nights) for s in chosen), strict=True
            )
            table = pd.DataFrame(earned)
            gains = {f"over {x}": table["limit"] / table[x] - 1 for x in ("never", "flat")}
            rows = pd.DataFrame(gains).agg(["mean", "min"]).reset_index().to_dict("records")
            report(f"The limit's gain, where a walk costs {nights} × the rate", rows)
            everything = pd.concat(said)
            report("The chance of a walk", chances(everything))
            eve = everything[everything["lead"] == 1].dropna()
            stated, true = eve[["walk_chance", "walked_in_the_end"]].mean()
            print(f"On the eve: {stated:.1%} stated, and {true:.1%} of nights end in a walk")
        report("The chance of a walk on the resort", chances(chances_on_the_resort()))
    if only in "events":
        for easters in 1, 2:
            errors = pd.concat(event_errors(seed, easters) for seed in chosen)
            report(f"Simulated, with {easters} earlier Easters: MAE", by_nights(errors))
        report("Portugal's holidays on the resort: MAE", by_nights(holidays_on_the_resort(7)))


if __name__ == "__main__":
    typer.run(main)
