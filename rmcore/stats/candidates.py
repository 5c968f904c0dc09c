"""Series made ready for subset selection, and checks on what the selection assumes of them."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from rmcore.errors import InputError

FEWEST_ROWS = 8
WEEKDAY_LEVEL = 0.001  # A weekday pattern is removed when chance would give it this seldom.
# Departures from the assumptions that are small enough to pass without a word.
SPREAD_RATIO, MEMORY_GAP, CORRELATION, DRIFT = 2.0, 0.4, 0.25, 0.95


@dataclass(frozen=True)
class Candidates:
    names: pd.Index
    values: np.ndarray  # Candidates × rows, without gaps or a weekday pattern.
    notes: list[str]

    @classmethod
    def of(cls, series: pd.DataFrame) -> "Candidates":
        """Candidates are compared on the rows that they all have, so that seasons are equal."""
        frame, notes = _common_rows(_numeric(series))
        values = frame.to_numpy().T
        if isinstance(frame.index, pd.DatetimeIndex):
            pattern = _weekday_pattern(frame)
            if pattern is not None:
                values = values - pattern
                notes.append("Each candidate's weekday pattern is removed. Its mean is unchanged.")
        notes += [
            f"{name} never varies. It is compared by its mean, and left out of the noise."
            for name in frame.columns[~_varies(values)]
        ]
        return cls(frame.columns, values, notes)

    def noise(self, paired: bool) -> np.ndarray:
        """The candidates that vary, less their means and, if paired, the swings they share."""
        values = self.values[_varies(self.values)]
        noise = values - values.mean(axis=1, keepdims=True)
        if paired and len(noise) > 1:
            noise -= noise.mean(axis=0)
            return noise[_varies(noise + values.mean(axis=1, keepdims=True))]
        return noise


def broken_assumptions(candidates: Candidates, paired: bool) -> list[str]:
    """Where the candidates are plainly not independent, alike in their noise, or stationary."""
    names = candidates.names[_varies(candidates.values)]
    noise = candidates.noise(paired)
    if len(noise) < max(len(names), 2):
        return []
    found = []
    rows = noise.shape[1]
    spread = noise.std(axis=1)
    memory = np.vecdot(noise[:, 1:], noise[:, :-1]) / np.vecdot(noise, noise)
    # How far chance alone moves a correlation, given how much each row repeats the last.
    chance = np.sqrt((1 + memory.mean() ** 2) / (1 - memory.mean() ** 2) / rows)
    if spread.max() > SPREAD_RATIO * np.exp(2 * chance) * spread.min():
        found.append(
            f"{names[spread.argmax()]} swings {spread.max() / spread.min():.1f} times as widely "
            f"as {names[spread.argmin()]}, but the rule takes the noise to be equal."
        )
    if np.ptp(memory) > MEMORY_GAP + 3 / np.sqrt(rows):
        found.append(
            f"Autocorrelation runs from {memory.min():.2f} ({names[memory.argmin()]}) to "
            f"{memory.max():.2f} ({names[memory.argmax()]}), but the rule takes it to be equal."
        )
    if memory.mean() > DRIFT:
        found.append("The series drift or trend, so their means say little of another period.")
    pairs = np.corrcoef(noise)[np.triu_indices(len(noise), 1)]
    if not paired and pairs.mean() > CORRELATION + 2 * chance / np.sqrt(len(pairs)):
        found.append(
            f"The candidates move together (correlation {pairs.mean():.2f}), so the list is "
            "longer than it need be. Take out the swings that they share."
        )
    elif not paired and pairs.min() < -CORRELATION - 3 * chance:
        found.append(
            f"Some candidates move against each other (correlation {pairs.min():.2f}), but the "
            "rule takes them to be independent. The list may be too short."
        )
    return found


def _varies(values: np.ndarray) -> np.ndarray:
    return np.ptp(values, axis=1) > 1e-12 * abs(values).max(axis=1)


def _numeric(series: pd.DataFrame) -> pd.DataFrame:
    """Floats, with NaN for gaps, and in date order where the index holds dates."""
    if not isinstance(series, pd.DataFrame):
        kind = type(series).__name__
        raise InputError(f"The series must be a DataFrame, one column per candidate, not a {kind}.")
    if series.columns.has_duplicates:
        twice = series.columns[series.columns.duplicated()][0]
        raise InputError(f"Two candidates are named {twice}. Give each column its own name.")
    columns = {}
    for name, column in series.items():
        with suppress(TypeError, ValueError):
            if column.dtype.kind not in "Mm":
                columns[name] = column.to_numpy(dtype=float, na_value=np.nan)
        if name not in columns or np.isinf(columns[name]).any():
            raise InputError(
                f"The column {name} must hold finite numbers. Every column is a candidate, so "
                "put dates and labels in the index."
            )
    frame = pd.DataFrame(columns, series.index)
    if not (isinstance(frame.index, pd.DatetimeIndex) or frame.index.dtype.kind in "iuf"):
        with suppress(ValueError):  # Dates of any other type, read on the local clock.
            texts = [re.sub(r"(:\d\d)(Z|[+-][\d:]+)$", r"\1", str(label)) for label in frame.index]
            frame.index = pd.to_datetime(texts, format="ISO8601")
    return frame.sort_index(kind="stable") if isinstance(frame.index, pd.DatetimeIndex) else frame


def _common_rows(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The longest first, a candidate joins unless it would cost three quarters of the rows."""
    known = frame.notna().to_numpy()
    lengths = known.sum(axis=0)
    needed = max(FEWEST_ROWS, lengths.max(initial=0) / 4)
    kept: list[int] = []
    common = np.ones(len(frame), bool)
    notes = []
    for place in np.argsort(-lengths, kind="stable"):
        shared = common & known[:, place]
        if shared.sum() >= needed:
            common = shared
            kept = [*kept, place]
        else:
            name = frame.columns[place]
            notes.append(f"{name} is left out: it shares only {shared.sum()} rows with the rest.")
    if len(kept) < 2:
        raise InputError(
            f"A shortlist needs two candidates with values on the same {needed:.0f} or more rows. "
            f"Found {frame.shape[1]}, over {len(frame)} rows. Add candidates or a longer period."
        )
    if lost := int((known[:, kept].any(axis=1) & ~common).sum()):
        notes.append(
            f"{lost:,} rows are left out because a candidate has no value there. "
            f"All are compared on the other {common.sum():,}."
        )
    return frame.iloc[common, sorted(kept)], notes


def _weekday_pattern(frame: pd.DataFrame) -> np.ndarray | None:
    """Each weekday's mean less the candidate's, if an F test finds such a pattern."""
    weekday = frame.index.day_of_week
    centred = frame - frame.mean()
    pattern = centred.groupby(weekday).transform("mean").to_numpy().T
    between = weekday.nunique() - 1
    within = len(frame) - weekday.nunique()
    explained = (pattern**2).sum()
    rest = ((centred.to_numpy().T - pattern) ** 2).sum()
    if not between or within < 2 * between or not explained:
        return None
    ratio = explained / between / max(rest / within, 1e-12 * explained)
    count = frame.shape[1]
    return pattern if fdtrc(count * between, count * within, ratio) < WEEKDAY_LEVEL else None
