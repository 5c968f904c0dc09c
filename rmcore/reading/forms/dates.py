"""Dates, weekdays and times of day as people and reservation systems write them."""

import datetime
import re
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from rmcore.errors import InputError
from rmcore.reading.options import CHOICES
from rmcore.tables.days import day_numbers

ORDERS = ("dmy", "mdy", "ymd")
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
DAYS = (
    "monday montag lundi lunes",
    "tuesday dienstag mardi martes",
    "wednesday mittwoch mercredi miercoles",
    "thursday donnerstag jeudi jueves",
    "friday freitag vendredi viernes",
    "saturday samstag samedi sabado",
    "sunday sonntag dimanche domingo",
)
FILLER = {"st", "nd", "rd", "th", "er", "of", "de", "z", "utc", "年", "月", "日", "년", "월", "일"}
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
FIRST_YEAR = 1950
LAST_YEAR = 2400
MIN_SHARE_NO_CLOCK = 0.1  # Of times such as 875. Fewer are slips.
AMPLE_TIMES = 10  # So many minutes after midnight would hardly all read as clock times.
EARLIEST_USUAL = 500  # 05:00.


def _beginnings(names: tuple[str, ...], shortest: int) -> dict[str, int]:
    """Every beginning of a name that fits only one of them."""
    found: dict[str, set[int]] = {}
    for number, spellings in enumerate(names):
        for name in spellings.split():
            for length in range(shortest, len(name) + 1):
                found.setdefault(name[:length], set()).add(number)
    return {start: min(numbers) for start, numbers in found.items() if len(numbers) == 1}


MONTH = _beginnings(MONTHS, 3)
WEEKDAY = _beginnings(DAYS, 2) | {"sa": 5, "do": 3, "di": 1, "mi": 2}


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
    read[~plain] = np.reshape([_readings(text) for text in distinct[~plain].tolist()], (-1, 3))
    return dict(zip(ORDERS, read[codes].T, strict=True))


def months(texts: pd.Series) -> np.ndarray:
    """The first day of months such as 2026-05, 202605, 05/2026, May 2026 or May-26."""

    def first_day(text: str) -> float:
        spaced = re.sub(r"^(\d{4})M?(\d\d)$", r"\1 \2", text[:60])
        parts = [t for t in re.findall(r"[0-9]+|[^\W\d_]+", _fold(spaced)) if t not in FILLER]
        if len(parts) != 2:
            return np.nan
        year, month = parts if len(parts[0]) == 4 and parts[0].isdecimal() else parts[::-1]
        return _day(year, month, "1") if len(year) == 4 or month in MONTH else np.nan

    return texts.map(first_day).to_numpy(float)


def weekday(text: str) -> float:
    """0 for Monday. Numbers run from 1 for Monday, as in airline schedules."""
    return int(text) - 1 if re.fullmatch("[0-7]", text) else WEEKDAY.get(_fold(text), np.nan)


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
            raise InputError(
                f"Is {example} in {header} a clock time, or decimal hours?",
                "times",
                {answer: CHOICES["times"][answer] for answer in ("clock", "hours")},
            )
        number = _hundreds(np.round(number * 100)) if padded.any() else number
    elif times == "clock":
        number = _hundreds(np.round(number * 100))
    values = pd.Series(clock_hours(texts), texts.index)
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
    raise InputError(
        f"Is {number.max():g} in {header} a clock time, or minutes after midnight?",
        "times",
        {answer: CHOICES["times"][answer] for answer in ("clock", "minutes")},
    )


def _hundreds(number: pd.Series) -> pd.Series:
    return (number // 100 + number % 100 / 60).where(number % 100 < 60)


def _fold(text: str) -> str:
    return re.sub("[\u0300-\u036f]|\\.$", "", unicodedata.normalize("NFKD", text)).lower()


def _readings(text: str) -> tuple[float, ...]:
    """One text, in each of the ORDERS."""
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", _fold(re.sub(ASIAN_WEEKDAY, "", text[:60])))
    if len(tokens) > 3 and tokens[0] in WEEKDAY and (tokens[0] not in MONTH or tokens[2] in MONTH):
        tokens = tokens[1:]
    parts = [
        t
        for t in tokens
        if t in MONTH or (unicodedata.normalize("NFC", t) not in FILLER and t not in WEEKDAY)
    ]
    if len(parts) == 1 and parts[0].isdecimal() and text.isalnum():
        return _compact(parts[0])
    if len(parts) != 3 or not all(part.isdecimal() or part in MONTH for part in parts):
        return (np.nan,) * 3
    a, b, c = parts
    if len(a) == 4 and a.isdecimal():
        return (_day(a, b, c),) * 3
    if a in MONTH:
        return (_day(c, a, b),) * 3
    if b in MONTH:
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
        return _readings(f"{digits[:2]}/{digits[2:4]}/{digits[4:]}")
    return (np.nan,) * 3


def _day(year: str, month: str, day: str) -> float:
    try:
        full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        date = datetime.date(full, MONTH[month] + 1 if month in MONTH else int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return (date - EPOCH).days if FIRST_YEAR <= full <= LAST_YEAR else np.nan
