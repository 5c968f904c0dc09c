"""Figures of what sold."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from rmcore.demand.sales import ORDINARY
from rmcore.figures import style
from rmcore.figures.words import Words

WHOLE = 0.85  # Of a period's departures. With fewer, it does not stand for the period.


def by_period(table: pd.DataFrame, measure: str, label: str, period: str) -> go.Figure:
    figure = style.figure(period.capitalize(), label, height=style.SHORT)
    # A month of which the data has a few days would otherwise pass for a whole one.
    at_an_end = table.index.isin(table.index[[0, -1]]) & (period != "weekday")
    partial = at_an_end & (table["departures"] < WHOLE * table["departures"].max())
    for rows, name, pattern in (~partial, "Actual", ""), (partial, f"Part of a {period}", "/"):
        if rows.any():
            marker = {"color": style.OBSERVED, "pattern_shape": pattern}
            figure.add_bar(
                x=table["period"][rows], y=table[measure][rows], name=name, marker=marker
            )
    before = table[f"{measure}_before"].where(table["share_compared"] >= WHOLE)
    if before.notna().any():
        figure.add_scatter(
            x=table["period"],
            y=before,
            name="The year before",
            mode="markers",
            marker={"color": style.ORANGE, "size": 11, "symbol": "diamond"},
        )
    figure.update_yaxes(_digits(measure))
    angle = -45 if len(table) > 12 else 0
    figure.update_xaxes(type="category", categoryarray=table["period"], tickangle=angle)
    return figure.update_layout(hovermode="x unified", barmode="overlay")


def by_day(days: pd.DataFrame, measure: str, label: str, words: Words) -> go.Figure:
    """A dot for each date, so that gaps, stray days and events show."""
    figure = style.figure(words.departure.capitalize(), label)
    ordinary = days["event"].isna()
    for rows, name, marker in (
        (days[ordinary], ORDINARY, {"color": style.OBSERVED, "size": 6}),
        (days[~ordinary], "Events", {"color": style.ORANGE, "size": 8, "symbol": "diamond"}),
    ):
        figure.add_scatter(
            x=rows["departure_date"],
            y=rows[measure],
            text=rows["event"].fillna("").map(style.text),
            mode="markers",
            marker=marker,
            name=name,
            hovertemplate="%{x}: %{y} %{text}<extra></extra>",
        )
    figure.update_xaxes(style.DATES)
    return figure.update_yaxes(_digits(measure), rangemode="tozero")


def business_mix(table: pd.DataFrame, label: str, words: Words) -> go.Figure:
    figure = style.figure(label, f"{words.seats.capitalize()} sold", height=style.SHORT)
    figure.add_bar(
        x=[style.text(name) for name in table["group"]],
        y=table["sales"],
        text=[f"at {words.money(fare)}" if fare > 0 else "" for fare in table["average_fare"]],
        marker_color=style.BLUE,
        hovertemplate="%{x}: %{y:,.0f} %{text}<extra></extra>",
    )
    return figure.update_xaxes(type="category")


def class_mix(shares: pd.DataFrame, colours: Mapping[str, str], period: str) -> go.Figure:
    figure = style.figure(period.capitalize(), "Share of sales")
    return style.stack(figure, shares, colours).update_yaxes(tickformat=".0%", range=[0, 1])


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
    figure.update_layout(hovermode="x unified", legend_traceorder="normal")
    return figure.update_yaxes(tickformat=".0%", range=[0, 1])


def booking_curves(curves: pd.DataFrame, words: Words) -> go.Figure:
    figure = style.dbd_figure(words, f"Mean {words.seats} on hand")
    for name, curve in curves.items():
        line = {"color": style.GREY, "dash": "dash"} if name == ORDINARY else {}
        figure.add_scatter(x=curves.index, y=curve, name=style.text(name), mode="lines", line=line)
    figure.update_layout(colorway=style.SERIES, hovermode="x unified")
    return figure.update_yaxes(hoverformat=",.1f", rangemode="tozero")


def event_lifts(tests: pd.DataFrame) -> go.Figure:
    title = "Sales against ordinary days, with 95% interval"
    figure = style.rows_figure(title, tests["event"], least=0)
    figure.add_vline(0, line={"color": style.GREY, "width": 1})
    figure.add_scatter(
        x=tests["lift"],
        y=list(range(len(tests))),
        mode="markers",
        marker={"size": 12, "color": [style.BLUE if d else style.GREY for d in tests["differs"]]},
        error_x=style.whiskers(tests["lift"], tests["low"], tests["high"]),
        hovertemplate="%{x:+.1%}<extra></extra>",
    )
    return figure.update_xaxes(tickformat="+.0%")


def _digits(measure: str) -> dict[str, str]:
    if measure == "load_factor":
        return {"tickformat": ".0%", "hoverformat": ".1%"}
    return {"hoverformat": ",.1f"}
