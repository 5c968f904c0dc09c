"""What events and holidays do to demand, from what they did before or what the user expects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.calendar_effects import NEARBY_WEEKS, ordinary_level

MIN_ERRORS = 1.5  # Standard errors. A smaller effect is taken for chance.
MOST_EARLY = 3  # The most that an effect on the books can be, in logs, over its final one.
TIMING_PRIOR = 0.25  # Guests book at the usual time, as if one day with a lift of 65% had shown it.
MIN_ORDINARY = 7  # Nearby days, for their scatter to be known.


@dataclass(frozen=True)
class Events:
    # The rows of `calendar.special_days`, with the factor on demand that was `measured` on the
    # past days of their series, and the `lift` that holds.
    rows: pd.DataFrame
    # Rows × DbD: the power of the lift that is on the books by then. Over 1, its guests book early.
    timing: np.ndarray

    @classmethod
    def of(cls, special: pd.DataFrame, curves: pd.DataFrame, today: int) -> "Events":
        """`curves` are the past days' demand, as day numbers × DbD. Facts outweigh a guess."""
        measured = np.full(len(special), np.nan)
        timing = np.ones((len(special), curves.shape[1]))
        if len(special) and len(curves):
            ratios, variance = _against_ordinary(special, curves)
            measured = _measured(special, ratios[:, -1], variance)
            timing = _timing(special, ratios)
        rows = special.assign(
            measured=measured, factor=special["factor"].where(special["day"] > today)
        )
        timing[rows["factor"].notna()] = 1
        return cls(rows.assign(lift=rows["factor"].fillna(rows["measured"]).fillna(1.0)), timing)

    def on(self, days: np.ndarray) -> pd.DataFrame:
        """For each day its `event`, or "", and its `event_lift`."""
        rows = self.rows.reindex(self._holding(days)).reset_index(drop=True)
        return pd.DataFrame(
            {"event": rows["name"].fillna(""), "event_lift": rows["lift"].fillna(1.0)}
        )

    def lift(self, days: np.ndarray) -> np.ndarray:
        return np.append(self.rows["lift"], 1.0)[self._holding(days)]

    def lift_by_then(self, days: np.ndarray) -> np.ndarray:
        """Days × DbD: what is on hand, over what an ordinary date would have."""
        by_row = self.rows[["lift"]].to_numpy() ** self.timing
        return np.pad(by_row, ((0, 1), (0, 0)), constant_values=1)[self._holding(days)]

    def _holding(self, days: np.ndarray) -> np.ndarray:
        """Each day's row, or −1: that with the user's own figure, or else the one doing most."""
        rows = self.rows[self.rows["proper"] | (self.rows["lift"] != 1)]
        order = np.lexsort([-np.abs(np.log(rows["lift"])), rows["factor"].isna()])
        chosen = rows.iloc[order].drop_duplicates("day")
        return pd.Series(chosen.index, chosen["day"]).reindex(days, fill_value=-1).to_numpy(int)


def _against_ordinary(special: pd.DataFrame, curves: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Rows × DbD: the log of demand over that of the same weekdays nearby. NaN where unknown.

    Also the variance of the final ratio among the ordinary days nearby.
    """
    days = pd.RangeIndex(curves.index.min(), curves.index.max() + 1)
    demand = curves.reindex(days).to_numpy().clip(0)
    listed = days.isin(special["day"])
    usual = ordinary_level(np.where(listed[:, None], np.nan, demand))
    ratios = pd.DataFrame(np.log1p(demand) - np.log1p(usual), days)
    squares = ratios.iloc[:, -1].mask(listed) ** 2
    variance = squares.rolling(14 * NEARBY_WEEKS + 1, MIN_ORDINARY, center=True).mean()
    # What a holiday did cannot be told on the days of an event.
    hidden = special["holiday"] & special["day"].isin(special["day"][~special["holiday"]])
    seen = special["day"].mask(hidden)
    return ratios.reindex(seen).to_numpy(), variance.reindex(seen).to_numpy()


def _measured(special: pd.DataFrame, ratio: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The factor on demand, which is 1 where it may be chance, and NaN if never seen.

    An event has one effect, and a holiday one for each day around it. With x the mean log ratio
    and v its variance, the effect is x τ / (τ + v), where τ is the series' mean of x² − v.
    """
    rows = special.assign(x=ratio, v=variance)
    rows["began"] = rows["day"] - rows["place"]
    rows["cell"] = rows["place"] * rows["holiday"]
    key = ["holiday", "series", "cell"]
    times = rows.dropna(subset=["x", "v"]).groupby([*key, "began"])[["x", "v"]].mean().groupby(key)
    x = times["x"].mean()
    v = times["v"].mean() / times.size()
    size, noise = (values.groupby(key[:2]).transform("mean") for values in (x**2, v))
    signal = (size - noise).where(size > MIN_ERRORS**2 * noise, 0)
    effect = np.exp(x * signal / (signal + v + 1e-12))
    return rows.join(effect.rename("effect"), key)["effect"].to_numpy(float)


def _timing(special: pd.DataFrame, ratios: np.ndarray) -> np.ndarray:
    """For each series and DbD, the slope of the log ratio then on the final one."""
    series = [special["holiday"], special["series"]]
    final = ratios[:, -1:] * ~np.isnan(ratios)
    moved, size = (
        pd.DataFrame(x * final).groupby(series).transform("sum") for x in (ratios, final)
    )
    return (
        ((moved + TIMING_PRIOR) / (size + TIMING_PRIOR)).fillna(1.0).to_numpy().clip(0, MOST_EARLY)
    )
