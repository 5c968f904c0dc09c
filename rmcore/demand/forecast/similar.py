"""A regression for each forecast, weighted towards the departures that are most like it.

Like means recent, or at this time last year, and with about as much on hand at the same DbD.
That lets pickup shrink as a departure fills, and turn negative where cancellations take over.
"""

import numpy as np

from rmcore.demand.forecast.history import YEAR, Cases, History

HALF_LIFE = 30  # Of a departure's weight, in days.
ANY_TIME = 0.02  # The weight that never fades.
SEASON_WIDTH = 30  # In days around this time last year.
SEASON_WEIGHT = 1.5
ON_HAND_WIDTH = 1.2  # In standard deviations: a departure so far off has a quarter of the weight.
OTHER_FLIGHT = 0.3  # The weight of another flight of the day.
FEWEST = 14  # Departures to learn from.
MOST = 2500
# Each term is drawn to 0 as by so many departures that show no effect.
RIDGE_MEASURES = 1e-6, 2, 2, 2  # The intercept and the three `_measures`.
RIDGE_INDICATORS = 3


def regress(history: History, cases: Cases, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Final bookings and their residual spread, learned at one DbD. NaN on too short a history.

    This is locally weighted regression (Cleveland and Devlin 1988) of the pickup y still to come,
    with a ridge R (Hoerl and Kennard 1970). Each case has its own weights W, which add up to 1:

        β = (X'WX + R)⁻¹ X'Wy
        residual variance = y'Wy − β'(X'Wy + Rβ)
        forecast variance = residual variance × (1 + (terms + x'(X'WX + R)⁻¹x) / n)

    where x is the case's own row, and n = 1 / Σw² is Kish's (1965) effective sample size.
    """
    rows = np.flatnonzero(history.complete & history.known[:, column])[-MOST:]
    if len(rows) < FEWEST:
        return np.full(len(cases.row), np.nan), np.full(len(cases.row), np.nan)
    past = history.replayed(rows, np.full(len(rows), column))
    weights = _likeness(history, cases, past)
    enough = np.count_nonzero(weights, axis=1) >= FEWEST
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    effective = 1 / np.maximum(np.einsum("ij,ij->i", weights, weights), 1e-9)
    x, new = _designs(history, past, cases)
    terms = x.shape[1]
    xy, yy = _pickup_moments(history, cases, past, x, weights)
    indicators = np.full(terms - len(RIDGE_MEASURES), RIDGE_INDICATORS)
    ridge = np.append(RIDGE_MEASURES, indicators) / effective[:, None]
    penalised = _gram(x, weights) + ridge[:, None] * np.eye(terms)
    solved = np.linalg.solve(penalised, np.stack([xy, new], axis=2))
    beta = solved[..., 0]
    leverage = (solved[..., 1] * new).sum(axis=1)
    variance = yy - (beta * (xy + ridge * beta)).sum(axis=1)
    spread = np.sqrt(np.maximum(variance, 0) * (1 + (terms + leverage) / effective))
    final = cases.on_hand + (beta * new).sum(axis=1)
    return np.where(enough, final, np.nan), np.where(enough, spread, np.nan)


def _gram(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """X'WX for every case, in one product."""
    left, right = np.triu_indices(x.shape[1])
    gram = np.empty((len(weights), x.shape[1], x.shape[1]))
    gram[:, left, right] = gram[:, right, left] = weights @ (x[:, left] * x[:, right])
    return gram


def _pickup_moments(
    history: History, cases: Cases, past: Cases, x: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """X'Wy and y'Wy for every case."""
    pickup = history.sales[past.row, -1] - past.on_hand
    xy = weights @ (x * pickup[:, None])
    yy = weights @ pickup**2
    # With more seats than a past departure had, some of what that one refused would have booked.
    refused = history.demand - history.sales
    lost = refused[past.row, -1] - refused[past.row, past.column]
    if (cut := lost > 0).any():
        seats = np.minimum(history.capacity, 1e9)
        more = np.clip(seats[cases.row, None] - seats[past.row[cut]], 0, lost[cut])
        xy += (weights[:, cut] * more) @ x[cut]
        yy += (weights[:, cut] * more * (more + 2 * pickup[cut])).sum(axis=1)
    return xy, yy


def _likeness(history: History, cases: Cases, past: Cases) -> np.ndarray:
    """Cases × past departures. One that had not left by the origin has weight 0."""
    day = history.day[past.row]
    first = history.day.min() - history.days_before[0]
    lags = np.arange(history.day.max() - first + 1)
    recent = np.append(0, 0.5 ** (lags / HALF_LIFE) + ANY_TIME).astype(np.float32)
    from_season = (lags + YEAR / 2) % YEAR - YEAR / 2
    season = SEASON_WEIGHT * np.exp(-0.5 * (from_season / SEASON_WIDTH) ** 2) * (lags > YEAR / 2)
    season = (season * 0.5 ** np.maximum(lags / YEAR - 1, 0)).astype(np.float32)
    weights = recent.take(cases.origin[:, None] + 1 - day, mode="clip")
    weights += season.take(history.day[cases.row, None] - day, mode="clip") * (weights > 0)
    scale = ON_HAND_WIDTH * max(past.on_hand.std(), 1)
    own, theirs = ((side.on_hand / scale).astype(np.float32) for side in (cases, past))
    weights /= np.square(1 + np.square(own[:, None] - theirs))
    if history.flight.any():
        flights = np.arange(history.flight.max() + 1)
        by_flight = np.where(flights[:, None] == history.flight[past.row], 1, OTHER_FLIGHT)
        weights *= by_flight.astype(np.float32)[history.flight[cases.row]]
    return weights.astype(float)


def _designs(history: History, past: Cases, cases: Cases) -> tuple[np.ndarray, np.ndarray]:
    """An intercept, three standardised measures, and indicators of weekday and flight."""
    measures = [_measures(history, side) for side in (past, cases)]
    centre = measures[0].mean(axis=0)
    scale = np.maximum(measures[0].std(axis=0), 1)
    busiest = np.argsort(-np.bincount(history.flight))[: 8 * history.flight.any()]
    old, new = (
        np.column_stack(
            [
                np.ones(len(side.row)),
                (values - centre) / scale,
                history.curves.weekday[side.row, None] == np.arange(7),
                history.flight[side.row, None] == busiest,
            ]
        )
        for side, values in zip((past, cases), measures, strict=True)
    )
    # The lines are not carried far beyond what has been seen.
    return old, np.clip(new, old.min(axis=0) - 1, old.max(axis=0) + 1)


def _measures(history: History, cases: Cases) -> np.ndarray:
    """On hand, its last 14 days' pickup, and where the flight's last 14 departures ended."""
    sales, known = history.sales, history.known
    earlier = history.column(history.days_before[cases.column] + 14)
    earlier = np.maximum(earlier, known.argmax(axis=1)[cases.row])
    pickup = sales[cases.row, cases.column] - sales[cases.row, earlier]
    ended = Cases(cases.row, np.full(len(earlier), -1), cases.origin, cases.on_hand)
    level = history.recent_means(
        lambda row, column: [sales[row, column]], known, ended, 14, history.peers[1:]
    )[0]
    # Before anything has left, the first departures stand in.
    level = np.nan_to_num(level, nan=sales[history.complete, -1][:14].mean())
    return np.column_stack([cases.on_hand, pickup, level])
