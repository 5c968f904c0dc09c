"""Dates, weekdays and times of day as people and reservation systems write them."""

import datetime
import re
from contextlib import suppress
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa

from rmcore.reading.forms.calendar_names import month_numbers, weekday_number
from rmcore.reading.options import question
from rmcore.reading.words import PHRASES, folded
from rmcore.tables.days import day_numbers

ORDERS = ("dmy", "mdy", "ymd")
FILLER = re.compile(PHRASES["date_filler"])
ASIAN_WEEKDAY = r"[(（][月火水木金土日월화수목금토일][)）]"
TIME = (
    r"(?:[T ,_:]|at )+(?:\d{1,2}[:h]\d{2}|\d{1,2} ?[AaPp][Mm]).*$"
    r"|T\d{4,6}Z?$| \d{4}Z$| \d\d?\.\d\d$|[+-]\d\d:\d\d$|\+\d{4}$"
)
# What databases write for no date: the start or the end of their calendar.
_NO_YEAR = "(000[01]|1753|1899|1900|1970|2099|2999|9999)"
PLACEHOLDER = rf"({_NO_YEAR}-?\d\d-?\d\d|\d\d?[./-]\w+[./-]{_NO_YEAR})([T ].*)?"
EPOCH = datetime.date(1970, 1, 1)
EXCEL_EPOCH = -25569
LATER_IN_1904 = 1462  # Days, on the date system of old Macs.
MOST_PARTS = 5
FIRST_YEAR = 1950
LAST_YEAR = 2400
MIN_SHARE_NO_CLOCK = 0.1  # Of times such as 875. Fewer are slips.
AMPLE_TIMES = 10  # So many minutes after midnight would hardly all read as clock times.
EARLIEST_USUAL = 500  # 05:00.


def days(texts: pd.Series) -> dict[str, np.ndarray]:
    """For each order of day, month and year, the days since 1970, with NaN where it fails.

    The time and its zone are cut off unread, so they never shift the day.
    """
    with suppress(pa.ArrowInvalid):  # Most columns hold nothing but 2025-03-14.
        column = pa.array(texts)
        column[:20].cast(pa.date32())  # A cast that fails is slow on a long column.
        whole = np.asarray(column.cast(pa.date32()))
        years = whole.astype("datetime64[Y]").astype(int) + 1970
        known = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
        return dict.fromkeys(ORDERS, np.where(known, whole.astype(float), np.nan))
    bare = texts.str.replace(r"^(.{6,}?)(?:" + TIME + ")", r"\1", regex=True)
    codes, distinct = pd.factorize(bare.str.replace(r"^(\d{5}|\d{8})[.,]\d+$", r"\1", regex=True))
    iso = pd.to_datetime(distinct, format="%Y-%m-%d", errors="coerce", cache=False)
    plain = (iso.year >= FIRST_YEAR) & (iso.year <= LAST_YEAR) & (distinct.str.len() >= 8)
    read = np.empty((len(distinct), 3))
    read[plain] = day_numbers(iso[plain])[:, None]
    written = distinct[~plain].tolist()
    split = list(map(_parts, written))
    named = month_numbers(frozenset(filter(str.isalpha, chain(*filter(_has_day, split)))))
    readings = [_readings(text, parts, named) for text, parts in zip(written, split, strict=True)]
    read[~plain] = np.reshape(readings, (-1, 3))
    return dict(zip(ORDERS, read[codes].T, strict=True))


def months(texts: pd.Series) -> np.ndarray:
    """The first day of months such as 2026-05, 202605, 05/2026, May 2026 or May-26."""
    split = [_parts(re.sub(r"^(\d{4})M?(\d\d)$", r"\1 \2", text)) for text in texts]
    pairs = [parts for parts in split if len(parts) == 2]
    named = month_numbers(frozenset(filter(str.isalpha, chain(*pairs))))

    def first_day(parts: list[str]) -> float:
        if len(parts) != 2:
            return np.nan
        year, month = parts if len(parts[0]) == 4 and parts[0].isdecimal() else parts[::-1]
        if month in named:
            return _day(year, str(named[month]), "1")
        return _day(year, month, "1") if len(year) == 4 else np.nan

    return np.array(list(map(first_day, split)), float)


def weekday(text: str) -> float:
    """0 for Monday. Numbers run from 1 for Monday, as in airline schedules."""
    return int(text) - 1 if re.fullmatch("[0-7]", text) else weekday_number(folded(text).strip("."))


def clock_hours(texts: pd.Series) -> np.ndarray:
    """The time of day in texts such as 9:30 pm, 21h30 or 2024-03-04T21:30+01:00."""
    parts = texts.str.extract(
        r"(?i)(?:^|[T ])(\d{1,2})(?:(?:[:h]|\.(?=\d\d ?(?:[ap]|uhr)))(\d\d)(?::(\d\d)[.\d]*)?"
        r"|(?= ?[ap]\.?m|h$)) ?(?:([ap])\.?m?\b)?"
    )
    hour, minute, second = (parts[k].astype(float).to_numpy() for k in range(3))
    half = parts[3].str.lower()
    hour = np.where(half.notna() & (hour <= 12), hour % 12 + 12 * (half == "p"), hour)
    minute = np.nan_to_num(minute) + np.round(np.nan_to_num(second) / 60)
    return np.where((hour <= 24) & (minute <= 60), hour + minute / 60, np.nan)


def hours(texts: pd.Series, header: str, times: str | None) -> np.ndarray:
    """A column of times. Bare numbers are hours, minutes, 0930, 9.30 or Excel's share of a day."""
    texts = texts.str.replace(",", ".")
    bare = texts[texts.str.fullmatch(r"\d*\.?\d+")]
    number = bare.astype(float)
    if times == "minutes" or (times is None and _are_minutes(bare, header)):
        number = number / 60
    elif (number < 1).all() or (number > 20_000).all():
        number = np.round(number % 1 * 1440) / 60
    elif (number % 1 == 0).all() and ((number > 24).any() or (bare.str.len() > 2).any()):
        number = _hundreds(number if (number > 24).any() or "." not in bare.sum() else number * 100)
    elif times is None and bare.str.fullmatch(r"\d\d?\.[0-5]\d").all() and (number % 1).any():
        padded = bare.str.fullmatch(r"0\d.*")
        if not padded.any() and bare.str.endswith("0").any():
            example = bare[number % 1 > 0].iloc[0]
            text = f"Is {example} in {header} a clock time, or decimal hours?"
            raise question(text, "times", among=("clock", "hours"))
        number = _hundreds(np.round(number * 100)) if padded.any() else number
    elif times == "clock":
        number = _hundreds(np.round(number * 100))
    values = pd.Series(clock_hours(texts) if len(bare) < len(texts) else np.nan, texts.index)
    values[bare.index] = number
    return values.where(values <= 24).to_numpy()


def _are_minutes(bare: pd.Series, header: str) -> bool:
    """922 can be 09:22, or 15:22 in minutes after midnight."""
    number = bare.astype(float)
    if (number % 1).any() or not 24 < number.max() <= 24 * 60 or bare.str.match(r"0\d").any():
        return False
    if (number % 100 >= 60).mean() > MIN_SHARE_NO_CLOCK or re.search("(?i)minute|mins?$", header):
        return True
    timetabled = ((number % 5 == 0) & (number >= EARLIEST_USUAL)).all()
    rounder = (number % 15 == 0).all() and not (number % 100 % 15 == 0).all()
    if (timetabled and not rounder) or len(number) >= AMPLE_TIMES:
        return False
    text = f"Is {number.max():g} in {header} a clock time, or minutes after midnight?"
    raise question(text, "times", among=("clock", "minutes"))


def _hundreds(number: pd.Series) -> pd.Series:
    return (number // 100 + number % 100 / 60).where(number % 100 < 60)


def _parts(text: str) -> list[str]:
    bare = folded(re.sub(ASIAN_WEEKDAY, "", text[:60]))
    return [part for part in re.findall(r"[0-9]+|[^\W\d_]+", bare) if not FILLER.fullmatch(part)]


def _has_day(parts: list[str]) -> bool:
    """Whether two numbers stand beside a word that can be a month, and perhaps a weekday."""
    return len(parts) <= MOST_PARTS and sum(map(str.isdecimal, parts)) == 2


def _readings(text: str, parts: list[str], named: dict[str, int]) -> tuple[float, ...]:
    """One text, in each of the ORDERS."""
    if len(parts) == 1 and parts[0].isdecimal() and text.isalnum():
        return _compact(parts[0])
    if 3 < len(parts) <= MOST_PARTS:
        # "mar" is Tuesday before "5 mar 2026", so a weekday is looked for at the ends only.
        while len(parts) > 3 and parts[0].isalpha() and weekday_number(parts[0]) >= 0:
            parts = parts[1:]
        if len(parts) > 3 and parts[-1].isalpha() and weekday_number(parts[-1]) >= 0:
            parts = parts[:-1]
    if len(parts) != 3 or not all(part.isdecimal() or part in named for part in parts):
        return (np.nan,) * 3
    a, b, c = (str(named.get(part, part)) for part in parts)
    if len(a) == 4:
        return (_day(a, b, c),) * 3
    if parts[0] in named:
        return (_day(c, a, b),) * 3
    if parts[1] in named:
        return (_day(c, b, a),) * 3
    return _day(c, b, a), _day(c, a, b), _day(a, b, c) if len(a) == 2 else np.nan


def _compact(digits: str) -> tuple[float, ...]:
    if len(digits) == 5:  # Excel's serial number, from 1954 to 2100.
        return (int(digits) + EXCEL_EPOCH if 20_000 <= int(digits) <= 73_415 else np.nan,) * 3
    if len(digits) in (10, 13) and digits[0] == "1":  # Unix time, in seconds or milliseconds.
        return (int(digits[:10]) // 86_400,) * 3
    iso = _day(digits[:4], digits[4:6], digits[6:8])
    if len(digits) in (8, 12, 14) and not np.isnan(iso):
        return (iso,) * 3
    if len(digits) in (6, 7, 8):
        digits = digits.zfill(len(digits) + len(digits) % 2)
        return _readings(digits, [digits[:2], digits[2:4], digits[4:]], {})
    return (np.nan,) * 3


def _day(year: str, month: str, day: str) -> float:
    try:
        full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        date = datetime.date(full, int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return (date - EPOCH).days if FIRST_YEAR <= full <= LAST_YEAR else np.nan
