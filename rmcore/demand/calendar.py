"""The dates that are not ordinary: a market's own events, and its country's public holidays."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from rmcore.demand.calendar_effects import NEARBY_WEEKS
from rmcore.errors import InputError
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.schema import require
from rmcore.tables.snapshots import dates, numbers

YEAR = 364  # Whole weeks, so that last year falls on the same weekday.
MOST_MOVED = 60  # Days. What came further from a year ago was another of its series.
AROUND = 3  # The days either side of a holiday on which people travel for it.
# What changes in the name of an event that comes back: a year, or an edition as in "12th".
EDITION = re.compile(r"\b(19|20)\d\d\b|\b\d+(st|nd|rd|th)\b|'\d\d\b")
COLUMNS = {
    "day": "int64",
    "name": "str",
    "series": "str",  # The same for each time that it comes.
    "place": "int64",  # The days since this time began, which are negative before a holiday.
    "factor": "float64",  # On demand, where the user has said so.
    "holiday": "bool",
    "proper": "bool",  # False on the days around a holiday.
}


def special_days(
    events: pd.DataFrame | None, country: str | None, first: int, last: int
) -> pd.DataFrame:
    """A row with the `COLUMNS` for each event and day, then for the holidays of these days."""
    parts = [pd.DataFrame(columns=list(COLUMNS))]
    if events is not None:
        parts.append(_events(events))
    if country is not None:
        years = np.array([first - AROUND, last + AROUND], "datetime64[D]").astype("datetime64[Y]")
        parts.append(_holidays(_known(country), *map(int, years.astype(str))))
    return pd.concat([part.astype(COLUMNS) for part in parts], ignore_index=True)


def year_before(special: pd.DataFrame, days: np.ndarray) -> np.ndarray:
    """The day to compare each with: 52 weeks earlier, unless an event or a holiday has moved.

    Its days then take the same days of it, and the days that it has left take the nearest
    ordinary day of their weekday.
    """
    if special.empty:
        return days - YEAR
    rows = special[["day", "series", "place", "holiday"]]
    pairs = rows.merge(rows, on=["series", "place", "holiday"], suffixes=("", "_before"))
    pairs["moved"] = (pairs["day"] - YEAR - pairs["day_before"]).abs()
    pairs = pairs[pairs["moved"] <= MOST_MOVED].sort_values(["holiday", "moved"], kind="stable")
    now, then = (as_dates(pairs[name]) for name in ("day", "day_before"))
    fixed = pairs["holiday"] & (pd.DatetimeIndex(then) + pd.DateOffset(years=1) == now)
    moving = pairs[~fixed].drop_duplicates("day").set_index("day")["day_before"]
    taken = [*moving, *rows["day"][~rows["holiday"]]]
    weeks = np.array(sorted(range(-NEARBY_WEEKS, NEARBY_WEEKS + 1), key=abs))
    choices = days[:, None] - YEAR + 7 * weeks
    ordinary = days - YEAR + 7 * weeks[np.isin(choices, taken).argmin(axis=1)]
    same = moving.reindex(days).to_numpy(float)
    return np.where(np.isnan(same), ordinary, same).astype(int)


def series_of(name: str) -> str:
    """The same for "Web Summit 2025" and "web summit 2026"."""
    words = name.casefold()
    return " ".join(EDITION.sub("", words).split()) or words


def countries() -> dict[str, str]:
    """The name of each country whose holidays are known, by its ISO code."""
    from babel import Locale
    from holidays.registry import COUNTRIES  # On first need, as most markets have no country.

    names = Locale("en").territories
    found = {code: names.get(code, name) for name, code, *_ in COUNTRIES.values()}
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _known(country: str) -> str:
    if not isinstance(country, str) or country.upper() not in countries():
        raise InputError(f"No holidays are known for {country!r}. Give a country's code, as 'PT'.")
    return country.upper()


def _events(events: pd.DataFrame) -> pd.DataFrame:
    require(events, ("date", "name"), "events")
    events = events.dropna(subset=["date", "name"]).reset_index(drop=True)
    factor = numbers(events, "factor") if "factor" in events else np.full(len(events), np.nan)
    if (bad := (factor <= 0) | np.isinf(factor)).any():
        raise InputError(
            f"The event {events['name'][bad.argmax()]} has a factor of {factor[bad][0]:g}. "
            "Give one above 0, such as 1.5 for half as much again, or leave it empty."
        )
    names = events["name"].astype("str")
    rows = pd.DataFrame({"day": day_numbers(dates(events, "date")), "name": names})
    rows = rows.assign(series=names.map(series_of), factor=factor, holiday=False, proper=True)
    # An event that is listed twice keeps its first row, unless only a later one has a factor.
    rows = rows.sort_values("factor", key=np.isnan, kind="stable")
    rows = rows.drop_duplicates(["day", "series"]).sort_index()
    return rows.assign(place=_places(rows))


@lru_cache(maxsize=16)
def _holidays(country: str, first_year: int, last_year: int) -> pd.DataFrame:
    """Each day near a holiday belongs to the nearest, or else to the coming one."""
    import holidays

    years = range(first_year, last_year + 1)
    listed = holidays.country_holidays(country, years=years, observed=False, language="en_US")
    named = {date: listed.get_list(date)[0] for date in sorted(listed)}
    # A day off in lieu has a new name each year, and lies around its holiday anyway.
    named = {date: name for date, name in named.items() if "substituted" not in name}
    if not named:
        return pd.DataFrame(columns=list(COLUMNS))
    names = [name.removesuffix(" (estimated)") for name in named.values()]
    proper = pd.DataFrame({"day": day_numbers(list(named)), "name": names, "series": names})
    proper["place"] = _places(proper)
    shifts = sorted(range(-AROUND, AROUND + 1), key=abs)
    near = pd.concat(
        proper.assign(day=proper["day"] + shift, place=proper["place"] + shift, proper=shift == 0)
        for shift in shifts
    )
    return near.drop_duplicates("day").sort_values("day").assign(factor=np.nan, holiday=True)


def _places(rows: pd.DataFrame) -> pd.Series:
    ordered = rows.sort_values(["series", "day"])
    run = (ordered.groupby("series")["day"].diff() != 1).cumsum()
    return ordered.groupby(run).cumcount()
