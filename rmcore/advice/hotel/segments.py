"""Which of a hotel's segments pay the public rate, by their names and by how their rates move."""

import pandas as pd

from rmcore.advice.hotel.nightly_rates import PaidRates

PUBLIC_NAMES = (
    r"(?i)online|\bota|web|direct|public|transient|retail|\bbar\b|rack|walk|booking|expedia|airbnb"
)
FIXED_NAMES = (
    r"(?i)group|grup|corp|compan|contract|negotiat|tour|offline|whole|crew|aviation|compl[ie]m|house"
    r"|conferen|mice|govern|fixed"
)
NAME_DOUBT = 0.25  # Of the slope on the public rate that a name suggests: 1, 0, or a half.
SLOPE_DOUBT = 0.15  # Of any slope that is measured, since no segment follows exactly.
FOLLOWS = 0.5
# Without segments, a rate that is paid so often, in busy and quiet times alike, is an agreed one.
MIN_REPEATS = 30
MIN_SPREAD = 0.6  # Of the public rate on its nights, over that on all.
EVERYONE = "All guests"
FIXED = "Fixed rates"


def segment_labels(stays: pd.DataFrame, nights: int) -> pd.Series:
    """The list's segments. Without any, rates that never move are told from the rest."""
    if "segment" in stays:
        return stays["segment"]
    rates = PaidRates.of(stays, stays["log_rate"].to_numpy(), nights)
    going_rate = pd.Series(rates.of_stays(rates.settled()), stays.index)
    alike = going_rate.groupby([stays[name] for name in stays.filter(["room_type", "log_rate"])])
    repeated = alike.transform("size") >= MIN_REPEATS
    unmoved = alike.transform("std") > MIN_SPREAD * going_rate.std()
    labels = stays.get("channel", pd.Series(EVERYONE, stays.index))
    return labels.astype("str").mask(repeated & unmoved, FIXED)


def followers(stays: pd.DataFrame, nights: int) -> pd.DataFrame:
    """By segment: its `stays`, how far it `follows` the public rate, and whether it is `public`.

    The lead is the segment with the most distinct rates. Another follows it by the slope of its
    own log rate on the lead's, within a week, as contracts have seasons too.
    """
    segments = stays.groupby("segment", observed=True)["log_rate"]
    table = pd.DataFrame({"stays": segments.size(), "distinct": segments.nunique()})
    names = table.index.astype("str").str
    named = 0.5 + 0.5 * names.contains(PUBLIC_NAMES) - 0.5 * names.contains(FIXED_NAMES)
    lead = table.assign(likely=named > 0).sort_values(["likely", "distinct"]).index[-1]

    rates = PaidRates.of(stays, stays["log_rate"].to_numpy(), nights)
    public = rates.of_stays(rates.fit((stays["segment"] == lead).to_numpy(float)))
    pairs = pd.DataFrame({"x": public, "y": stays["log_rate"]})
    cells = [stays["arrival"] // 7, *(stays[n] for n in stays.filter(["segment", "room_type"]))]
    x, y = (pairs - pairs.groupby(cells, observed=True).transform("mean")).to_numpy().T
    sums = pd.DataFrame({"xx": x * x, "xy": x * y, "yy": y * y}, stays.index)
    sums = sums.groupby(stays["segment"], observed=True).sum() + 1e-9
    slope = (sums["xy"] / sums["xx"]).clip(0, 1)
    variance = (sums["yy"] + NAME_DOUBT**2) / table["stays"] / sums["xx"] + SLOPE_DOUBT**2
    weight = NAME_DOUBT**2 / (NAME_DOUBT**2 + variance)
    follows = weight * slope + (1 - weight) * named
    public_ones = (follows > FOLLOWS) | (table.index == lead)
    return table[["stays"]].assign(follows=slope, public=public_ones)
