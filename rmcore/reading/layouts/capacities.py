"""A table of capacities, by market, dates and flight."""

from typing import Any

import pandas as pd

from rmcore.reading.layouts import fields
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.signs import Survey
from rmcore.tables.days import dates_with_gaps


def capacities(mapped: MappedSheet) -> pd.DataFrame:
    """Without a column for the end, a date stands for that day alone."""
    columns: dict[str, Any] = {}
    if markets := mapped.markets(required=False):
        columns["market"] = markets["market"]
    for name in (name for name in ("date", "end_date") if name in mapped):
        columns[name] = dates_with_gaps(mapped.day(name, required=False))
    if "date" in columns and "end_date" not in mapped.columns:
        columns["end_date"] = columns["date"]
    if "date" in columns and "end_date" in columns:
        backwards = columns["end_date"] < columns["date"]
        mapped.reject(mapped.columns["date"], backwards, "is after the end")
    if "flight" in mapped:
        columns["flight"] = mapped.text("flight", required=False)
    columns["capacity"] = mapped.count("capacity")
    mapped.leave_out(columns["capacity"] == 0, "A capacity of 0")
    return fields.once(mapped, fields.table(mapped, columns), ("capacity",))


def lists_capacities(survey: Survey) -> bool:
    """Any other figure or date makes it another table, and bare routes are a network's legs."""
    others = map(survey.sheet.content, survey.unused("capacity"))
    if survey.counted or any(other.numeric or other.dated for other in others):
        return False
    detailed = survey.columns["capacity"].keys() & {"date", "flight"}
    return bool(detailed or survey.columns["legs"].keys().isdisjoint(("leg", "origin")))
