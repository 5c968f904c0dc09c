"""The price sensitivity that advice rests on: measured, assumed, typed or borrowed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.elasticity.demand_curve import Z95, DemandCurve, LogDemand
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.pricing.elasticity.price_history import inferred
from rmcore.pricing.elasticity.suspicion import Reason
from rmcore.pricing.elasticity.usual_prices import UsualPrices
from rmcore.pricing.elasticity.volume import VolumeModel, fit_volume
from rmcore.stats.levels import SHAPES
from rmcore.tables.snapshots import DEPARTURE_COLUMNS, Grid, dates, today, without_classes

MEASURED = "measured"
ASSUMED = "assumed"
NO_BASIS = "none"
# With these faults, a fit is no evidence at all.
VOID = {
    "inferred prices",
    "agreed rates",
    "sparse prices",
    "little variation",
    "no convergence",
    "poor fit",
    "invalid instrument",
}
PRIOR_SPREAD = 0.3  # How far, in logs, an assumed elasticity may be from the true one.
ANY_BIAS = 0.15  # What a suspicious estimate is allowed for, beyond the signs that it shows.
BIAS_PER_SHIFT = 2  # The opening price shows only part of what the seller knew.
BIAS_IF_INELASTIC = 3  # A professional seldom prices where the elasticity is above −1.
SELLER_SPREAD = 0.15  # How far, as a share, the true slope lies from the one that a price implies.
SAMPLED = 24  # Departures, and DbDs, at which an estimate's precision is read.
ASSUMED_ERROR = 0.1  # Of an assumed slope, as a share. It sets the range that is drawn.
FULL = 0.95  # Of capacity. A hotel seldom gets closer, as stays do not fit together.
MIN_MARKUP = 0.4  # Of the usual price: no elasticity beyond −2.5 is assumed there.
KNOWN_RANGE = 4.65  # That of the prices known, in standard deviations.
REACH = 0.8, 1.6  # Multiples of the usual price that are open to advice in any case.


@dataclass(frozen=True)
class SensitivitySource:
    """Where the sensitivity of some departures comes from."""

    model: ElasticityModel | None = None
    weight: float = 0.0  # Of the model's slope. The assumed one has the rest.
    basis: str = ASSUMED
    factor: float = 1.0
    elasticity: float | None = None  # At the usual price, in place of the assumed one.
    covers: Callable[[pd.DataFrame], np.ndarray] | None = None  # None for all departures.
    tested: float | None = None  # The mean elasticity, once a price test has joined the rest.
    tested_error: float | None = None  # Its standard error, as a share of it.

    def __post_init__(self) -> None:
        value = -1 if self.elasticity is None else self.elasticity
        if not (isinstance(value, int | float | np.number) and -np.inf < value < 0):
            raise InputError(f"The elasticity is {value!r}. Give a number below 0, such as -1.3.")

    @classmethod
    def of(cls, model: ElasticityModel | None, reasons: Sequence[Reason]) -> "SensitivitySource":
        """`reasons` are those for suspicion that stand. Weak evidence counts by precision."""
        if model is None or any(reason.code in VOID for reason in reasons):
            return cls()
        if not reasons:
            return cls(model, 1.0, MEASURED)
        size = abs(model.elasticity)
        errors = [
            ANY_BIAS,
            model.elasticity_error / size,
            BIAS_PER_SHIFT * model.opening_shift / size,
            BIAS_IF_INELASTIC * min(np.log(size), 0),
        ]
        return cls(model, PRIOR_SPREAD**2 / (PRIOR_SPREAD**2 + np.square(errors).sum()))

    def mean_elasticity(self, assumed: np.ndarray | float) -> np.ndarray | float:
        """Given the one to assume where the source states none."""
        fitted = self.model.elasticity if self.model else 0.0
        rest = assumed if self.elasticity is None else self.elasticity
        return self.factor * (self.weight * fitted + (1 - self.weight) * rest)

    def anchor(self, own: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """The price at which the elasticity holds. A stated one would cut each cut price again."""
        return own if self.elasticity is None else np.maximum(own, usual)


def source_of(sources: Sequence[SensitivitySource], departures: pd.DataFrame) -> np.ndarray:
    """Each departure's place among the sources. Where they overlap, the last holds."""
    chosen = np.zeros(len(departures), int)
    for number, source in enumerate(sources):
        chosen[source.covers(departures) if source.covers else slice(None)] = number
    return chosen


@dataclass(frozen=True)
class AdvisedCurve(DemandCurve):
    """Demand at the usual price is the market's own. Away from it, the sources take over.

    A source's model is read at the same multiple of its own average price, so markets with
    different fares share an elasticity and not a slope.
    """

    level_shape: float
    dispersion: float
    usual: UsualPrices
    sell_outs: np.ndarray  # Coefficients of the share of like departures that filled up.
    data_bid_prices: np.ndarray  # And of their bid price in the data.
    sources: tuple[SensitivitySource, ...]
    sureness: np.ndarray  # Rising DbDs, and how far the own model's slope counts at each, stacked.
    # A hotel's counts hold only the lowest rate paid, whose calendar says nothing of the right one.
    has_calendar: bool = True
    own: pd.DataFrame | None = None  # Departures on sale, with their own price `over_usual`.

    @classmethod
    def of(
        cls,
        snapshots: pd.DataFrame,
        model: ElasticityModel | None,
        sources: Sequence[SensitivitySource],
        events: pd.DataFrame | None = None,
    ) -> "AdvisedCurve":
        """The first source must cover all departures."""
        grid = Grid.of(without_classes(snapshots))
        price = grid.column("price")
        offered = (price > 0) & np.isfinite(price)
        if not offered.any():
            raise InputError("The data has no prices. Add the price on offer, or the prices paid.")
        if (on_sale := offered & (grid.column("open", 1.0) > 0)).any():
            offered = on_sale
        own: ElasticityModel | VolumeModel = model or fit_volume(snapshots, events)
        usual = UsualPrices.of(own.covariates, grid, price, offered)
        rows = own.covariates.rows(grid.departures)
        sell_outs = own.covariates.smoother(rows, _gone(grid)) @ _full(grid)
        return cls(
            **own.parts(),
            level_shape=min(own.level_shape, SHAPES[1]),
            dispersion=own.dispersion,
            usual=usual,
            sell_outs=sell_outs,
            data_bid_prices=own.covariates.smoother(rows, offered.any(axis=1)) @ _mean_bid(grid),
            sources=tuple(sources),
            sureness=_sureness(sources[0], grid, usual, -1 - np.clip(sell_outs[0], 0, 1)),
            has_calendar=not ("incomplete" in snapshots and inferred(snapshots)),
        )

    @property
    def bends(self) -> bool:
        return any(source.model.bends for source in self.sources if source.model)

    def about(self, departures: pd.DataFrame) -> "AdvisedCurve":
        """With the `own_price` that these had at DbD `own_since`.

        What lies within a standard deviation of the usual price is taken for a whim.
        """
        if "own_price" not in departures:
            return self
        since = departures["own_since"].to_numpy()
        usual = self.usual.price(departures, since)
        offset = np.log(departures["own_price"] / usual)
        known_range = np.ptp(np.log(self.usual.offered(departures, since)), axis=0)
        whim = self.has_calendar * known_range / KNOWN_RANGE
        own = departures.filter(DEPARTURE_COLUMNS)
        return replace(self, own=own.assign(over_usual=np.exp(offset - offset.clip(-whim, whim))))

    def usual_bid_price(self, departures: pd.DataFrame) -> np.ndarray:
        """What makes the average price best at an elasticity of −(1 + the share that fill up).

        Like departures count half, and the whole market half: a seller's prices follow the
        calendar in part. The data's own bid price stands where it is higher.
        """
        rows = self.covariates.rows(departures)
        share = np.clip((self.sell_outs @ rows + self.has_calendar * self.sell_outs[0]) / 2, 0, 1)
        average = self.usual.average(departures) * self._over_usual(departures)
        return np.maximum(average * share / (1 + share), self.data_bid_prices @ rows)

    def price_range(self, departures: pd.DataFrame, days_before: np.ndarray) -> np.ndarray:
        usual = self.usual.price(departures, days_before)
        own = usual * self._over_usual(departures).clip(1)
        low, high = self.usual.offered(departures, days_before)
        return np.array([np.minimum(low, REACH[0] * usual), np.maximum(high, REACH[1] * own)])

    def at(
        self, departures: pd.DataFrame, days_before: np.ndarray, *, booking_weekday: bool = False
    ) -> LogDemand:
        usual = self.usual.price(departures, days_before)
        base = super().at(departures, days_before, booking_weekday=booking_weekday)(usual)
        changes = [
            (covered, self._change(source, departures, days_before, usual))
            for covered, source in self._parts(departures)
        ]

        def log_demand(price: np.ndarray) -> np.ndarray:
            return base + sum(covered * change(price) for covered, change in changes)

        return log_demand

    def predict(self, points: pd.DataFrame, *, booking_weekday: bool = True) -> pd.DataFrame:
        result = super().predict(points, booking_weekday=booking_weekday)
        days, price = points[["days_before", "price"]].to_numpy(float).T
        advised = self.at(points, days, booking_weekday=booking_weekday)(price)
        fitted = super().at(points, days, booking_weekday=booking_weekday)(price)
        slope, error = self.slopes(points, price[:, None])[..., 0]
        for suffix, z in ("", 0), ("_low", -Z95), ("_high", Z95):
            result[f"demand{suffix}"] *= np.exp(advised - fitted)
            result[f"slope{suffix}"] = np.minimum(slope + z * error, 0)
            result[f"elasticity{suffix}"] = result[f"slope{suffix}"] * price
        return result

    def slopes(self, points: pd.DataFrame, prices: np.ndarray) -> np.ndarray:
        days_before = points["days_before"].to_numpy(float)
        usual = self.usual.price(points, days_before)
        result = np.zeros((2, len(points), prices.shape[-1]))
        for covered, source in self._parts(points):
            weight = self._weight(source, days_before)[:, None]
            assumed = (1 - weight) * self._assumed(source, points, usual)[1][:, None]
            part = np.array([assumed, -(source.tested_error or ASSUMED_ERROR) * assumed])
            if source.model:
                ratio = self._price_ratio(source)
                part = part + weight * ratio * source.model.slopes(points, prices * ratio)
            result += covered[:, None] * source.factor * part
        return result

    def _change(
        self,
        source: SensitivitySource,
        departures: pd.DataFrame,
        days_before: np.ndarray,
        usual: np.ndarray,
    ) -> LogDemand:
        """In log demand, from the usual price to another."""
        own, assumed = self._assumed(source, departures, usual)
        if source.model is None:
            return lambda price: source.factor * assumed * (price - own)
        fitted = source.model.at(departures, days_before)
        ratio = self._price_ratio(source)
        base = fitted(usual * ratio)
        weight = self._weight(source, days_before)

        def change(price: np.ndarray) -> np.ndarray:
            measured = fitted(price * ratio) - base
            return source.factor * (weight * measured + (1 - weight) * assumed * (price - own))

        return change

    def _weight(self, source: SensitivitySource, days_before: np.ndarray) -> np.ndarray:
        """Of the source's model. One that is borrowed counts as the analyst has asked."""
        own = source.model is self.sources[0].model
        return source.weight * np.where(own, np.interp(days_before, *self.sureness), 1)

    def _assumed(
        self, source: SensitivitySource, departures: pd.DataFrame, usual: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The price at which the usual demand comes, and the slope that is assumed about it."""
        own = source.anchor(usual * self._over_usual(departures), usual)
        markup = np.maximum(own - self.usual_bid_price(departures), MIN_MARKUP * own)
        slope = -1 / markup if source.elasticity is None else source.elasticity / own
        return own, slope

    def _over_usual(self, departures: pd.DataFrame) -> np.ndarray:
        if self.own is None or "departure_date" not in departures:
            return np.ones(len(departures))
        key = [name for name in DEPARTURE_COLUMNS if name in self.own and name in departures]
        if departures[key].equals(self.own[key]):  # As mostly, and a merge is slow.
            return self.own["over_usual"].fillna(1).to_numpy()
        found = departures[key].merge(self.own.drop_duplicates(key), "left", key)
        return found["over_usual"].fillna(1).to_numpy()

    def _price_ratio(self, source: SensitivitySource) -> float:
        return source.model.price.centre / self.price.centre if source.model else 1.0

    def _parts(self, departures: pd.DataFrame) -> Iterator[tuple[np.ndarray, SensitivitySource]]:
        chosen = source_of(self.sources, departures)
        return ((chosen == number, self.sources[number]) for number in np.unique(chosen))


def _sureness(
    source: SensitivitySource, grid: Grid, usual: UsualPrices, implied: float
) -> np.ndarray:
    """A sound estimate is still vague where little is booked. There, the seller's price counts.

    It counts for less where the mean elasticity is far from the one that its prices have `implied`.
    A price test has settled the mean slope, which this must not move.
    """
    days = np.linspace(0, np.sqrt(grid.days_before[0]), SAMPLED) ** 2
    if source.model is None or source.tested is not None:
        return np.array([days, np.ones(len(days))])
    departures = grid.departures.sample(min(SAMPLED, len(grid.departures)), random_state=0)
    points = departures.merge(pd.DataFrame({"days_before": days}), "cross")
    price = usual.price(points, points["days_before"].to_numpy())[:, None]
    error = source.model.slopes(points, price)[1] * price / source.model.elasticity
    variance = np.square(error).reshape(-1, len(days)).mean(axis=0)
    spread = max(SELLER_SPREAD, abs(np.log(source.model.elasticity / implied)))
    return np.array([days, spread**2 / (spread**2 + variance)])


def _gone(grid: Grid) -> np.ndarray:
    """The departures that have left, with a whole record and a capacity."""
    gone = (grid.column("capacity").max(axis=1) > 0) & (grid.column("incomplete").sum(axis=1) == 0)
    if (now := today(grid.snapshots)) is None:
        return gone
    return gone & (dates(grid.departures) <= now).to_numpy()


def _full(grid: Grid) -> np.ndarray:
    return grid.on_hand()[:, -1] >= FULL * grid.column("capacity").max(axis=1)


def _mean_bid(grid: Grid) -> np.ndarray:
    bids = grid.column("bid_price", np.nan)
    return np.nansum(bids, axis=1) / np.maximum(np.isfinite(bids).sum(axis=1), 1)
