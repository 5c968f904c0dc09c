"""Read a file into one of the standard tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.schema import MARKET_FIELDS, SCHEMAS, WEEKDAYS, market_labels
from rmcore.tables.snapshots import departure_key

SPELLINGS = {
    "market": "route od",
    "origin": "from orig",
    "destination": "to dest",
    "carrier": "airline",
    "departure_date": "deptdate depdate flightdate date",
    "departure_time": "depttime deptime",
    "weekday": "dow departuredow",
    "flight": "flightid flightno flightnumber",
    "days_before": "dbd daysbeforedeparture daysprior",
    "bookings": "pax sales sold",
    "price": "fare lowestfare",
    "fare": "price",
    "fare_class": "class bookingclass rbd",
}
TEXT = {"market", *MARKET_FIELDS, "flight", "fare_class"}


@dataclass(frozen=True)
class Reading:
    kind: str
    frame: pd.DataFrame
    notes: list[str]
    columns: dict[str, str]  # Our names, to the file's.
    headers: list[str]


def read(
    path: str | Path, *, kind: str | None = None, columns: Mapping[str, str] | None = None
) -> Reading:
    """Read a CSV of snapshots or fares. `columns` maps our names to the file's."""
    try:
        raw = pd.read_csv(path, dtype="str", keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"{Path(path).name} cannot be read as a CSV file: {error}") from error
    headers = list(raw.columns)
    if kind is None:
        counted = _match("snapshots", headers, columns or {}).keys() & {"bookings", "days_before"}
        kind = "snapshots" if counted else "fares"
    mapping = _match(kind, headers, columns or {})
    if missing := [name for name in SCHEMAS[kind].required if name not in mapping]:
        raise InputError(f"No column for {' or '.join(missing)} among: {', '.join(headers)}.")
    frame = pd.DataFrame(
        {
            name: _parse(name, raw[header], required=name in SCHEMAS[kind].required)
            for name, header in mapping.items()
        }
    )
    if "market" not in frame and frame.columns.isin(MARKET_FIELDS).any():
        frame["market"] = market_labels(frame)
    if kind == "snapshots":
        departure_key(frame)
        if "market" not in frame:
            frame["market"] = Path(path).stem
    unused = [header for header in headers if header not in mapping.values()]
    notes = [f"Columns not used: {', '.join(unused)}."] if unused else []
    return Reading(kind, frame, notes, mapping, headers)


def _match(kind: str, headers: list[str], chosen: Mapping[str, str]) -> dict[str, str]:
    if unknown := set(chosen.values()) - set(headers):
        raise InputError(f"The file has no column {unknown.pop()!r}.")
    free = {
        re.sub(r"[\W_]|usd$|eur$|chf$", "", header.lower()): header
        for header in headers
        if header not in chosen.values()
    }
    mapping = dict(chosen)
    for name in SCHEMAS[kind].columns:
        for spelling in (name.replace("_", ""), *SPELLINGS.get(name, "").split()):
            if name not in mapping and spelling in free:
                mapping[name] = free.pop(spelling)
    return mapping


def _parse(name: str, text: pd.Series, *, required: bool) -> pd.Series:
    text = text.str.strip()
    if name in TEXT:
        values = text
    elif name == "weekday":
        values = text.str[:3].str.title().where(lambda day: day.isin(WEEKDAYS))
    elif name == "departure_date":
        values = pd.to_datetime(text, format="ISO8601", errors="coerce")
    else:
        values = pd.to_numeric(text, errors="coerce").where(lambda number: number >= 0)
    if (bad := values.isna() & (text.notna() | required)).any():
        row = int(bad.argmax())
        raise InputError(f"Line {row + 2}, column {text.name}: {text[row]!r} is not a {name}.")
    return values
