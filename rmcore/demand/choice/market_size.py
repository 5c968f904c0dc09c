"""Whether the bookings can tell the market's size, and what the assumed share changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtri

from rmcore.demand.choice import flows, least_squares
from rmcore.demand.choice.fit import SHARES, ChoiceFit
from rmcore.stats.kmeans import ratio

NARROW = 1.5  # The size is determined if the largest plausible market is at most this × the least.


@dataclass(frozen=True)
class MarketSize:
    profile: pd.DataFrame  # Per share: the objective, and the totals of `flows.totals`.
    limit: float  # Shares with an objective up to this fit about as well as the best.
    low: float
    high: float
    determined: bool

    def spans(self) -> pd.DataFrame:
        """The least and the most of each column of the profile, over the plausible shares."""
        profile = self.profile.set_index("share", drop=False)
        between = profile.reindex(profile.index.union([self.low, self.high]).unique()).interpolate(
            "index"
        )
        between["potential"] = between["first_choice"] / between["share"]
        return between.loc[self.low : self.high].agg(["min", "max"])


def market_size(fit: ChoiceFit) -> MarketSize:
    """Refit by least squares at each share, whichever range the fit itself was held to."""
    sales, clusters = fit.sales, fit.clusters
    share = np.unique(np.append(np.linspace(*SHARES, 19), fit.market_share).round(12))
    mix = fit.solution.mix.repeat(len(share), axis=0)
    fits = least_squares.evaluate(sales, mix, share, clusters)
    fits = least_squares.descend(sales, fits, clusters, None, tolerance=1e-5)

    # An F test. A period's errors move together, so each period counts as one observation.
    spare = len(sales.periods) - clusters - 1
    best = fits.objective.min()
    limit = best * (1 + fdtri(1, spare, 0.95) / spare) if spare > 0 else fits.objective.max()
    limit += 1e10 * least_squares.negligible(sales)
    fine = np.union1d(share, np.linspace(share[0], share[-1], 901))
    plausible = fine[
        np.interp(fine, share, np.sqrt(fits.objective - best)) <= np.sqrt(limit - best)
    ]
    low = plausible[0]
    high = plausible[-1]

    mix = mix if fit.method == "poisson" else fits.mix  # The Poisson mix is the same at any share.
    parts = [flows.cells(sales, *point) for point in zip(mix, share, strict=True)]
    first_choice, spill, recapture = (
        np.array([part[name].sum() for part in parts])
        for name in ("first_choice", "spill", "moved_in")
    )
    profile = pd.DataFrame(
        {
            "share": share,
            "objective": fits.objective,
            "potential": first_choice / share,
            "first_choice": first_choice,
            "recapture": recapture,
            "spill": spill,
            "recapture_rate": ratio(recapture, recapture + spill),
        }
    )
    return MarketSize(profile, limit, low, high, bool(share[0] < low and high <= NARROW * low))
