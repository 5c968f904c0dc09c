"""Figures of what sold."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures import style
from rmcore.figures.words import Words


def by_period(table: pd.DataFrame, measure: str, label: str, period: str) -> go.Figure:
    figure = style.figure(period.capitalize(), label, height=340)
    figure.add_bar(x=table["period"], y=table[measure], name="Actual", marker_color=style.BLUE)
    if table[f"{measure}_before"].notna().any():
        figure.add_scatter(
            x=table["period"],
            y=table[f"{measure}_before"],
            name="The year before",
            mode="markers",
            marker={"color": style.ORANGE, "size": 11, "symbol": "diamond"},
        )
    digits = {"tickformat": ".0%", "hoverformat": ".1%"} if measure == "load_factor" else {}
    figure.update_yaxes({"hoverformat": ",.1f"} | digits)
    figure.update_xaxes(type="category", tickangle=-45 if len(table) > 12 else 0)
    return figure.update_layout(hovermode="x unified")


def class_mix(shares: pd.DataFrame, colours: Mapping[str, str], period: str) -> go.Figure:
    figure = style.figure(period.capitalize(), "Share of sales")
    for name, share in shares.items():
        figure.add_bar(
            x=shares.index, y=share, name=style.text(name), marker_color=colours.get(name)
        )
    return _stacked(figure).update_xaxes(type="category")


def lowest_open(shares: pd.DataFrame, colours: Mapping[str, str], words: Words) -> go.Figure:
    figure = style.dbd_figure(words, f"Share of {words.departures}")
    for name, share in shares.items():
        figure.add_scatter(
            x=shares.index,
            y=share,
            name=style.text(name),
            stackgroup="classes",
            fillcolor=colours.get(name),
            line={"width": 0, "color": colours.get(name)},
        )
    return _stacked(figure)


def booking_curves(curves: pd.DataFrame, words: Words) -> go.Figure:
    figure = style.dbd_figure(words, f"Mean {words.seats} on hand")
    for name, curve in curves.items():
        figure.add_scatter(x=curves.index, y=curve, name=style.text(name), mode="lines")
    figure.update_layout(colorway=style.SERIES, hovermode="x unified")
    return figure.update_yaxes(hoverformat=",.1f", rangemode="tozero")


def event_lifts(tests: pd.DataFrame) -> go.Figure:
    figure = style.figure(
        "Sales against ordinary days, with 95% interval", height=120 + 36 * len(tests)
    )
    figure.add_vline(0, line_color=style.GREY)
    figure.add_scatter(
        x=tests["lift"],
        y=tests["event"].map(style.text),
        mode="markers",
        marker={"size": 12, "color": [style.BLUE if d else style.GREY for d in tests["differs"]]},
        error_x={"array": tests["high"] - tests["lift"], "color": style.GREY},
        name="",
    )
    return figure.update_xaxes(tickformat="+.0%").update_yaxes(
        autorange="reversed", type="category"
    )


def _stacked(figure: go.Figure) -> go.Figure:
    figure.update_layout(barmode="stack", hovermode="x unified", legend_traceorder="normal")
    return figure.update_yaxes(tickformat=".0%", range=[0, 1])
