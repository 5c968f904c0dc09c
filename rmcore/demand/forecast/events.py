"""What events and holidays do to demand, from what they did before or what the user expects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.calendar_effects import NEARBY_WEEKS, ordinary_level
from rmcore.tables.days import as_dates

YEAR = 364  # Whole weeks, so that last year falls on the same weekday.
MOST_MOVED = 60  # Days. What came further from a year ago was another of its series.
# An effect's square must exceed its variance so many times, as neighbouring days err together.
DOUBT = 2
MIN_ORDINARY = 7  # Nearby days, for their scatter to be known.


@dataclass(frozen=True)
class Events:
    # The rows of `calendar.special_days`, with the factor on demand that was `measured` on the
    # past days of their series, and the `lift` that holds.
    rows: pd.DataFrame

    @classmethod
    def of(cls, special: pd.DataFrame, finals: pd.Series, today: int) -> "Events":
        """`finals` are the past days' demand, by day number. What happened outweighs a guess."""
        measured = _measured(special, finals) if len(special) else special["factor"]
        expected = special["factor"].where(special["day"] > today)
        lift = expected.fillna(measured).fillna(1.0)
        return cls(special.assign(measured=measured, lift=lift))

    def on(self, days: np.ndarray) -> pd.DataFrame:
        """For each day its `event`, or "", and its `event_lift`.

        Of several, the one with the user's own figure holds, and else the one that does most.
        """
        rows = self.rows[self.rows["proper"] | (self.rows["lift"] != 1)]
        order = np.lexsort([-np.abs(np.log(rows["lift"])), rows["factor"].isna()])
        chosen = rows.iloc[order].drop_duplicates("day").set_index("day").reindex(days)
        found = {"event": chosen["name"].fillna(""), "event_lift": chosen["lift"].fillna(1.0)}
        return pd.DataFrame(found).reset_index(drop=True)

    def lift(self, days: np.ndarray) -> np.ndarray:
        return self.on(days)["event_lift"].to_numpy() if len(self.rows) else np.ones(len(days))

    def year_before(self, days: np.ndarray) -> np.ndarray:
        """The day to compare each with: 52 weeks earlier, unless an event or a holiday has moved.

        Its days then take the same days of it, and the days that it has left take the nearest
        ordinary day of their weekday.
        """
        if self.rows.empty:
            return days - YEAR
        rows = self.rows[["day", "series", "place", "holiday"]]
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


def _measured(special: pd.DataFrame, finals: pd.Series) -> pd.Series:
    """Past demand over that of the same weekdays nearby, drawn toward 1 as far as it is noise.

    An event has one effect, and a holiday one for each day around it. With x the mean log ratio
    and v its variance, the effect is x τ / (τ + v), where τ is the series' mean of x² − DOUBT v,
    or 0 (Efron and Morris 1975).
    """
    if finals.empty:
        return pd.Series(np.nan, special.index)
    finals = finals.reindex(range(finals.index.min(), finals.index.max() + 1))
    ordinary = finals.mask(finals.index.isin(special["day"]))
    ratio = np.log1p(finals.clip(lower=0)) - np.log1p(ordinary_level(ordinary).clip(lower=0))
    nearby = (ratio.where(ordinary.notna()) ** 2).rolling(14 * NEARBY_WEEKS + 1, MIN_ORDINARY, True)
    seen = pd.DataFrame({"x": ratio, "v": nearby.mean()}).dropna().reindex(special["day"])

    rows = special.assign(x=seen["x"].to_numpy(), v=seen["v"].to_numpy())
    rows["began"] = rows["day"] - rows["place"]
    rows["cell"] = rows["place"] * rows["holiday"]
    during_event = rows["holiday"] & rows["day"].isin(rows["day"][~rows["holiday"]])
    key = ["holiday", "series", "cell"]
    times = rows[~during_event].groupby([*key, "began"])[["x", "v"]].mean().dropna().groupby(key)
    x = times["x"].mean()
    v = times["v"].mean() / times.size()
    signal = (x**2 - DOUBT * v).groupby(key[:2]).transform("mean").clip(lower=0)
    effect = np.exp(x * signal / (signal + v + 1e-12))
    return rows.join(effect.rename("effect"), key)["effect"]
