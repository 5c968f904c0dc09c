"""A regression for each forecast, weighted towards the departures that are most like it.

Like means recent, or at this time last year, and with about as much on hand at the same DbD.
That lets pickup shrink as a departure fills, and turn negative where cancellations take over.
"""

import numpy as np

from rmcore.demand.history import YEAR, Cases, History

HALF_LIFE, SEASON_WIDTH, SEASON_WEIGHT, ANY_TIME = 30, 30, 1.5, 0.02
FEWEST, MOST = 14, 2500  # Departures to learn from.


def regress(history: History, cases: Cases, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Final bookings and their residual spread, learned at one DbD. NaN on too short a history."""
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
    left, right = np.triu_indices(terms)
    gram = np.empty((len(new), terms, terms))
    gram[:, left, right] = gram[:, right, left] = weights @ (x[:, left] * x[:, right])
    pickup = history.sales[rows, -1] - past.on_hand
    moments = weights @ np.column_stack([x * pickup[:, None], pickup**2])
    # With more seats than a past departure had, some of what that one refused would have booked.
    refused = history.demand[rows] - history.sales[rows]
    if (cut := (lost := refused[:, -1] - refused[:, column]) > 0).any():
        seats = np.minimum(history.capacity, 1e9)
        more = np.clip(seats[cases.row, None] - seats[rows[cut]], 0, lost[cut])
        moments[:, :-1] += (weights[:, cut] * more) @ x[cut]
        moments[:, -1] += (weights[:, cut] * more * (more + 2 * pickup[cut])).sum(axis=1)
    ridge = np.append([1e-6, 2, 2, 2], np.full(terms - 4, 3)) / effective[:, None]
    target = moments[:, :-1]
    solved = np.linalg.solve(gram + ridge[:, None] * np.eye(terms), np.stack([target, new], axis=2))
    beta, leverage = solved[..., 0], (solved[..., 1] * new).sum(axis=1)
    variance = moments[:, -1] - (beta * (target + ridge * beta)).sum(axis=1)
    spread = np.sqrt(np.maximum(variance, 0) * (1 + (terms + leverage) / effective))
    final = cases.on_hand + (beta * new).sum(axis=1)
    return np.where(enough, final, np.nan), np.where(enough, spread, np.nan)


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
    scale = 1.2 * max(past.on_hand.std(), 1)
    own, theirs = ((side.on_hand / scale).astype(np.float32) for side in (cases, past))
    weights /= np.square(1 + np.square(own[:, None] - theirs))
    if history.flight.any():
        weights[history.flight[cases.row, None] != history.flight[past.row]] *= 0.3
    return weights.astype(float)


def _designs(history: History, past: Cases, cases: Cases) -> tuple[np.ndarray, np.ndarray]:
    """An intercept, three standardised measures, and indicators of weekday and flight."""
    measures = [_measures(history, side) for side in (past, cases)]
    centre, scale = measures[0].mean(axis=0), np.maximum(measures[0].std(axis=0), 1)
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
