"""Whether weekdays and events really sell differently."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

LEVEL = 0.05
NEARBY_WEEKS = 4
MIN_PLACEBOS = 28
MOST_APART = 5  # Events in one chart.
FEWEST = 3  # Departures of a weekday, or whole weeks.


@dataclass(frozen=True)
class WeekdayTest:
    name: str
    p_value: float
    busiest: str
    quietest: str
    gap: float  # Mean sales on the busiest weekday less those on the quietest.

    @property
    def differs(self) -> bool:
        return self.p_value < LEVEL


def weekday_test(departures: pd.DataFrame) -> WeekdayTest | None:
    """Friedman's test, which ranks within weeks and so ignores the season. None on too little.

    Without dates or whole weeks, the Kruskal–Wallis test stands in.
    """
    from scipy import stats  # On first need: it takes 0.4 s.

    rows = departures.groupby("weekday").filter(lambda group: len(group) >= FEWEST)
    means = rows.groupby("weekday")["sales"].mean()
    if len(means) < 2 or rows["sales"].nunique() < 2:
        return None
    weeks = pd.DataFrame()
    if "departure_date" in rows and len(means) > 2:
        week = rows["departure_date"].dt.to_period("W")
        weeks = rows.pivot_table("sales", week, "weekday").dropna()
        weeks = weeks[weeks.nunique(axis=1) > 1]
    if len(weeks) >= FEWEST:
        name = "Friedman"
        p_value = stats.friedmanchisquare(*weeks.to_numpy().T).pvalue
    else:
        name = "Kruskal–Wallis"
        p_value = stats.kruskal(*(sales for _, sales in rows.groupby("weekday")["sales"])).pvalue
    gap = means.max() - means.min()
    return WeekdayTest(name, float(p_value), means.idxmax(), means.idxmin(), gap)


def weekday_spread(departures: pd.DataFrame) -> pd.DataFrame:
    """For each `weekday`: its `departures`, and the `mean`, `variance` and `sd` of their sales.

    `steadiness` is the mean over the standard deviation.
    """
    sales = departures.groupby("weekday")["sales"]
    table = sales.agg(departures="size", mean="mean", variance="var", sd="std")
    table["steadiness"] = table["mean"] / table["sd"].replace(0, np.nan)
    return table.rename(index=str).reset_index()


def ordinary_level(ordinary: np.ndarray) -> np.ndarray:
    """The mean of the same weekdays nearby, from a row for each day that is NaN on events."""
    reach = 7 * NEARBY_WEEKS
    gap = np.full((reach, *ordinary.shape[1:]), np.nan)
    padded = np.concatenate([gap, ordinary, gap])
    nearby = [padded[n : n + len(ordinary)] for n in range(0, 2 * reach + 1, 7) if n != reach]
    count = np.sum(~np.isnan(nearby), axis=0)
    return np.nansum(nearby, axis=0) / np.where(count > 0, count, np.nan)


def event_kinds(tests: pd.DataFrame) -> dict[str, str]:
    """Where there are too many to show apart: whether each sells more, less or as usual."""
    if len(tests) <= MOST_APART:
        return {}
    kinds = np.where(tests["lift"] > 0, "Events that sell more", "Events that sell less")
    kinds = np.where(tests["p_value"] < LEVEL, kinds, "Events that sell as usual")
    return dict(zip(tests["event"], kinds.tolist(), strict=True))


def event_tests(departures: pd.DataFrame) -> pd.DataFrame:
    """Each event's sales against the same weekdays within four weeks, with a 95% interval.

    Neighbouring days are alike, so the yardstick is the same pattern of days slid over the
    ordinary calendar. `differs` allows for the number of events (Bonferroni).
    """
    columns = ["event", "days", "sales", "ordinary", "lift", "low", "high", "p_value"]
    if departures["event"].isna().all():
        return pd.DataFrame(columns=[*columns, "differs"])
    days = departures.groupby("departure_date").agg({"sales": "mean", "event": "first"}).asfreq("D")
    ordinary = days["sales"].where(days["event"].isna())
    days["ordinary"] = ordinary_level(ordinary.to_numpy())
    days = days.where(days["ordinary"] > 0)
    parts = np.array([ordinary - days["ordinary"], days["ordinary"] + 0 * ordinary])
    rows = []
    for name, event in days.groupby("event"):
        places = days.index.get_indexer(event.index)
        slid = (places + np.arange(len(days))[:, None]) % len(days)
        above, base = np.nansum(parts[:, slid], axis=2)
        placebo = above[base > 0] / base[base > 0]
        sales, usual = event["sales"].mean(), event["ordinary"].mean()
        lift = sales / usual - 1
        error = max(placebo.std(), 1e-9) if len(placebo) >= MIN_PLACEBOS else np.nan
        p_value = 2 * special.ndtr(-abs(lift) / error)
        # Noise scales with the event's own level. Beyond 100%, it leaves no upper end.
        margin = 1.96 * error
        low = (1 + lift) / (1 + margin) - 1
        high = (1 + lift) / (1 - margin) - 1 if margin < 1 else np.nan
        rows.append((name, len(event), sales, usual, lift, low, high, p_value))
    table = pd.DataFrame(rows, columns=columns).sort_values("lift", ascending=False)
    return table.assign(differs=table["p_value"] < LEVEL / max(len(table), 1))
