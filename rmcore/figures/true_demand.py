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
    figure = style.figure(
        axis, f"{words.seats.capitalize()} per {words.departure}", height=style.SHORT
    )
    groups = table["group"].astype(object)
    sold = [colours.get(group, style.OBSERVED) for group in groups]
    hatched = {"color": [colours.get(group, style.BLUE) for group in groups], "pattern_shape": "/"}
    names = [style.text(group) for group in groups]
    figure.add_bar(x=names, y=table["sales"], name="Booked", marker_color=sold)
    figure.add_bar(x=names, y=table["refused"], name="Turned away (estimated)", marker=hatched)
    figure.update_layout(barmode="stack", hovermode="x unified", legend_traceorder="normal")
    return figure.update_xaxes(type="category").update_yaxes(hoverformat=",.1f")


def curves(table: pd.DataFrame, words: Words) -> go.Figure:
    """Sales and demand as they build up towards departure."""
    figure = style.dbd_figure(
        words, f"{words.seats.capitalize()} so far, per {words.departure}", height=style.SHORT
    )
    days = table["group"]
    sales = table["sales"].cumsum()
    demand = table["demand"].cumsum()
    figure.add_trace(style.band(days, sales, demand))
    figure.add_scatter(x=days, y=sales, name="Booked", mode="lines", line_color=style.GREY)
    figure.add_scatter(
        x=days, y=demand, name="Demand (estimated)", mode="lines", line_color=style.BLUE
    )
    return figure.update_layout(hovermode="x unified").update_yaxes(hoverformat=",.1f")


def recovery_errors(table: pd.DataFrame) -> go.Figure:
    names = table["method"].map(METHOD_NAMES)
    figure = style.rows_figure("Error in the known sales, once recovered", names)
    colours = [style.GREY if method == "sales" else style.BLUE for method in table["method"]]
    figure.add_bar(
        x=table["error"],
        orientation="h",
        marker_color=colours,
        texttemplate="%{x:+.1%}",
        hoverinfo="skip",
    )
    return figure.update_xaxes(tickformat="+.0%")
