"""Figures of the demand that was turned away."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures import style
from rmcore.figures.words import Words

METHOD_NAMES = {
    "auto": "Automatic",
    "averaging": "Averaging",
    "normal-em": "Normal EM",
    "poisson-em": "Poisson EM",
    "double-smoothing": "Double smoothing",
    "normal-regression": "Normal regression",
    "poisson-regression": "Poisson regression",
    "booking-pace": "Booking pace",
    "sales": "Sales as they are",
}


def bars(table: pd.DataFrame, axis: str, colours: Mapping[str, str], words: Words) -> go.Figure:
    """Sales by class or weekday, topped up to demand."""
    figure = style.figure(axis, f"{words.seats.capitalize()} per {words.departure}", height=340)
    groups = table["group"].astype(object)
    solid = [colours.get(group, style.BLUE) for group in groups]
    hatched = {"color": [style.faded(colour, 0.8) for colour in solid], "pattern_shape": "/"}
    names = [style.text(group) for group in groups]
    figure.add_bar(x=names, y=table["sales"], name="Sold", marker_color=solid)
    figure.add_bar(x=names, y=table["refused"], name="Turned away (estimated)", marker=hatched)
    figure.update_layout(barmode="stack", hovermode="x unified", legend_traceorder="normal")
    return figure.update_xaxes(type="category").update_yaxes(hoverformat=",.1f")


def curves(table: pd.DataFrame, words: Words) -> go.Figure:
    """Sales and demand as they build up towards departure."""
    figure = style.dbd_figure(
        words, f"{words.seats.capitalize()} so far, per {words.departure}", height=340
    )
    days, sales, demand = table["group"], table["sales"].cumsum(), table["demand"].cumsum()
    figure.add_trace(style.band(days, sales, demand, style.ORANGE))
    figure.add_scatter(x=days, y=sales, name="Sold", mode="lines", line_color=style.GREY)
    figure.add_scatter(
        x=days, y=demand, name="Demand (estimated)", mode="lines", line_color=style.BLUE
    )
    return figure.update_layout(hovermode="x unified").update_yaxes(hoverformat=",.1f")


def recovery_errors(table: pd.DataFrame) -> go.Figure:
    figure = style.figure("Error in the known sales, once recovered", height=320)
    colours = [style.GREY if method == "sales" else style.BLUE for method in table["method"]]
    figure.add_bar(
        x=table["error"],
        y=table["method"].map(METHOD_NAMES),
        orientation="h",
        marker_color=colours,
        texttemplate="%{x:+.1%}",
        hoverinfo="skip",
    )
    return figure.update_xaxes(tickformat="+.0%").update_yaxes(autorange="reversed")
