"""What the demand model has learnt from each term, and where its data lies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.pricing.elasticity.covariates import BOOKING_WEEKDAY, DBD, NONE, TREND
from rmcore.pricing.elasticity.demand_curve import RESIDUAL, Z95
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.pricing.elasticity.price_effect import PRICE, SHAPE
from rmcore.pricing.elasticity.views import Coverage
from rmcore.stats.array_design import model_matrix, places
from rmcore.tables.schema import WEEKDAYS

MONDAY = pd.Timestamp("2024-01-01")
STEP = 0.1  # Price terms show as their effect on demand of a rise by this share of the average.
# A term is drawn along the first of these that it has, with a line for each value of another.
ORDER = (PRICE, DBD, "day_of_year", "departure_time", "weekday", BOOKING_WEEKDAY, "event", TREND)


@dataclass(frozen=True)
class TermEffect:
    along: str
    across: str | None
    table: pd.DataFrame  # Those two, and the change in demand: `effect`, `low` and `high`.
    per_step: bool  # Whether it is the change for a price rise of STEP.


def terms(model: ElasticityModel) -> pd.DataFrame:
    """Each term's degrees of freedom, used and available."""
    sizes = pd.Series([len(b.roughness) for b in model.blocks], [b.term for b in model.blocks])
    table = pd.DataFrame({"used": model.degrees_of_freedom, "size": sizes.groupby(level=0).sum()})
    return table.loc[list(model.degrees_of_freedom)[1:]].rename_axis("term").reset_index()


def term_effect(model: ElasticityModel, coverage: Coverage, term: str) -> TermEffect:
    parts = term.split(" × ")
    names = [name for name in ORDER[1:] if name in parts]
    along, *others = [PRICE, *names] if parts[0] == SHAPE else names or [DBD]
    table = pd.DataFrame({along: _values(model, coverage, along)})
    for name in others:
        values = _values(model, coverage, name)
        if name != "weekday":
            values = values[np.unique((np.array([0.1, 0.5, 0.9]) * len(values)).astype(int))]
        table = table.merge(pd.Series(values, name=name), how="cross")
    points = _points(model, table)
    layers = model.price.derivatives(points[PRICE].to_numpy())
    layers = {name: values * STEP * model.price.centre for name, values in layers.items()}
    layers |= {NONE: np.ones(1), RESIDUAL: np.full(1, STEP)}
    matrix = model_matrix(model.blocks, *model.margins(points), layers)
    for block, place in zip(model.blocks, places(model.blocks), strict=True):
        matrix[place] *= block.term == term
    value, error = model.estimate(matrix)
    ends = {"effect": value, "low": value - Z95 * error, "high": value + Z95 * error}
    table = table.assign(**{name: np.expm1(values) for name, values in ends.items()})
    return TermEffect(along, next(iter(others), None), table, parts[0] in (PRICE, SHAPE, RESIDUAL))


def density(coverage: Coverage) -> pd.DataFrame:
    """How many snapshots lie at each price (rows) and DbD (columns)."""
    days, prices = coverage.offers[DBD], coverage.offers[PRICE]
    day_edges = np.arange(days.min(), days.max() + 2, -(-(days.max() + 1) // 60)) - 0.5
    day_edges[-1] = days.max() + 0.5
    counts, price_edges, _ = np.histogram2d(prices, days, [30, day_edges])
    rows, columns = ((edges[1:] + edges[:-1]) / 2 for edges in (price_edges, day_edges))
    return pd.DataFrame(counts, rows, columns)


def _values(model: ElasticityModel, coverage: Coverage, name: str) -> np.ndarray:
    days = coverage.by_days_before.index
    return {
        PRICE: lambda: np.linspace(model.price.low, model.price.high, 60),
        DBD: lambda: np.unique(np.linspace(days[0] ** 0.5, days[-1] ** 0.5, 60) ** 2).round(2),
        "day_of_year": lambda: np.arange(0, 364, 7),
        "departure_time": lambda: np.linspace(coverage.times[0], coverage.times[-1], 30),
        "weekday": lambda: np.array(coverage.weekdays),
        BOOKING_WEEKDAY: lambda: np.array(WEEKDAYS),
        "event": lambda: np.array(model.covariates.event_names),
        TREND: lambda: np.linspace(*model.covariates.bases[TREND].limits, 40).astype("M8[D]"),
    }[name]()


def _points(model: ElasticityModel, table: pd.DataFrame) -> pd.DataFrame:
    """Snapshots that have the table's covariates. The others do not enter the term."""
    number = {day: code for code, day in enumerate(WEEKDAYS)}
    points = pd.DataFrame({PRICE: model.price.centre, DBD: 0, "day_of_year": 0}, table.index)
    points = points.assign(weekday="Mon").assign(**table)
    offset = points["day_of_year"] + points["weekday"].map(number)
    points["departure_date"] = MONDAY + pd.to_timedelta(offset, unit="D")
    if BOOKING_WEEKDAY in table:
        points[DBD] = -table[BOOKING_WEEKDAY].map(number) % 7
    if TREND in table:
        points["departure_date"] = table[TREND]
    if "event" in table:
        first = np.unique(model.covariates.event_codes, return_index=True)[1]
        points["departure_date"] = pd.to_datetime(model.covariates.event_days[first], unit="D")
    return points
