"""Figures of where departures will end."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rmcore.demand.forecast.pace import Fan
from rmcore.figures import style
from rmcore.figures.words import Words

METHOD_NAMES = {
    "auto": "Automatic blend",
    "similar": "Similar days",
    "advanced-pickup": "Advanced pickup",
    "classical-pickup": "Classical pickup",
    "multiplicative-pickup": "Multiplicative pickup",
    "regression": "On-hand regression",
    "moving-average": "Moving average",
    "exponential-smoothing": "Exponential smoothing",
}


def by_date(table: pd.DataFrame, words: Words) -> go.Figure:
    """One flight's departures on sale."""
    figure = style.figure(
        words.departure.capitalize(), words.seats.capitalize(), height=style.SHORT
    )
    date = table["departure_date"]
    figure.add_bar(x=date, y=table["on_hand"], name="On hand", marker_color=style.OBSERVED)
    figure.add_trace(style.band(date, table["low"], table["high"]))
    figure.add_scatter(
        x=date,
        y=table["forecast"],
        name="Forecast, with 80% interval",
        mode="lines+markers",
        line_color=style.BLUE,
        marker_size=4,
    )
    for column, name, look in (
        ("last_year_final", "Last year's final", {"mode": "markers", "marker_color": style.ORANGE}),
        ("actual", "Actual", {"mode": "markers", "marker": {"color": style.GREEN, "symbol": "x"}}),
        ("capacity", "Capacity", {"mode": "lines", "line": {"color": style.GREY, "dash": "dash"}}),
    ):
        if column in table and table[column].notna().any():
            figure.add_scatter(x=date, y=table[column], name=name, **look)
    if len(named := table[table["event"] != ""]):
        figure.add_scatter(
            x=named["departure_date"],
            y=named["forecast"],
            text=named["event"].map(style.text),
            name="Event",
            mode="markers",
            marker={"color": style.BLUE, "symbol": "star", "size": 11},
            hovertemplate="%{text}",
        )
    figure.update_layout(hovermode="x unified", xaxis=style.DATES)
    return figure.update_yaxes(hoverformat=",.0f")


def booking_curve(fan: Fan, words: Words, actual: float = np.nan) -> go.Figure:
    figure = style.dbd_figure(words, f"{words.seats.capitalize()} on hand", height=style.SHORT)
    figure.add_trace(style.band(fan.path.index, fan.path["low"], fan.path["high"]))
    for curve, name, line in (
        (fan.last_year, "Last year", {"color": style.ORANGE}),
        (fan.booked, "On hand", {"color": style.GREY, "width": 3}),
        (fan.path["forecast"], "Forecast, with 80% interval", {"color": style.BLUE, "dash": "dot"}),
    ):
        if len(curve):
            figure.add_scatter(x=curve.index, y=curve, name=name, mode="lines", line=line)
    if not np.isnan(actual):
        mark = {"color": style.GREEN, "symbol": "x", "size": 11}
        figure.add_scatter(
            x=fan.path.index[-1:], y=[actual], name="Actual", mode="markers", marker=mark
        )
    if np.isfinite(fan.capacity):
        figure.add_hline(
            fan.capacity,
            line_dash="dash",
            line_color=style.GREY,
            annotation_text="Capacity",
            annotation_position="top left",
        )
    figure.update_yaxes(hoverformat=",.0f", rangemode="tozero")
    return figure.update_layout(hovermode="x unified")


def accuracy(table: pd.DataFrame, measure: str, label: str) -> go.Figure:
    figure = style.figure("Days ahead", label, height=style.SHORT)
    for colour, (method, name) in zip(style.SERIES, METHOD_NAMES.items(), strict=False):
        rows = table[table["method"] == method]
        line = {"color": colour, "width": 4 if method == "auto" else 1.5}
        figure.add_scatter(x=rows["days_ahead"], y=rows[measure], name=name, line=line)
    digits = {"tickformat": ".0%", "hoverformat": ".1%"} if measure == "mape" else {}
    figure.update_yaxes({"hoverformat": ",.1f", "rangemode": "tozero"} | digits)
    return figure.update_xaxes(autorange="reversed", type="category").update_layout(
        hovermode="x unified"
    )
