"""Marginal seat revenue, booking limits, and bid prices over time."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.style import GREY, SCALE, SHORT, dbd_figure, figure, text
from rmcore.figures.words import Words


def marginal_revenue(
    curves: pd.DataFrame, table: pd.DataFrame, seats: int, colours: Mapping[str, str], words: Words
) -> go.Figure:
    """A curve per class with its dearer ones, marked where it meets the next class's worth."""
    held = f"{words.seats.capitalize()} held"
    chart = figure(
        held, words.in_currency(f"Expected revenue of the last {words.seat}"), height=SHORT
    )
    classes = table.to_dict("records")
    for own, following in zip(classes, classes[1:] or [None], strict=False):
        name = own["fare_class"]
        first = classes[0]["fare_class"]
        rows = curves[curves["fare_class"] == name]
        colour = colours.get(name, GREY)
        label = text(name if name == first else f"{first} to {name}")
        chart.add_scatter(
            x=rows["seats"],
            y=rows["worth"],
            mode="lines",
            line={"color": colour},
            name=label,
            legendgroup=label,
            hovertemplate=f"%{{x:,.0f}} {words.seats}: %{{y:,.0f}}",
        )
        # A level that takes all seats is cut short, and no longer lies on its curve.
        if following and own["protection"] < seats:
            chart.add_scatter(
                x=[own["protection"]],
                y=[following["bcv"]],
                mode="markers+text",
                marker={"color": colour, "size": 11},
                text=[f"{own['protection']:,.0f}"],
                textposition="bottom left",
                legendgroup=label,
                showlegend=False,
                hovertemplate=f"Beyond this, {text(following['fare_class'])} earns more: "
                "%{y:,.0f}<extra></extra>",
            )
    chart.add_vline(seats, line={"color": GREY, "dash": "dash"}, annotation_text="To sell")
    return chart.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")


def limits_by_scope(limits: pd.DataFrame, colours: Mapping[str, str], words: Words) -> go.Figure:
    """Nested limits as bars inside one another."""
    chart = figure("", f"Booking limit ({words.seats})", height=SHORT)
    for name, rows in limits.groupby("fare_class", sort=False):
        chart.add_bar(
            x=rows["scope"].map(text),
            y=rows["booking_limit"],
            name=text(name),
            marker_color=colours.get(name, GREY),
        )
    return chart.update_layout(barmode="overlay").update_xaxes(type="category", nticks=10)


def bid_price_map(
    table: pd.DataFrame, words: Words, now: tuple[float, float] | None = None
) -> go.Figure:
    """`table` is seats left × DbD, and `now` a departure's DbD and seats left."""
    chart = dbd_figure(words, f"{words.seats.capitalize()} left")
    chart.add_contour(
        x=table.columns[::-1],
        y=table.index,
        z=table.to_numpy()[:, ::-1],
        colorscale=SCALE,
        contours={"coloring": "heatmap", "showlabels": True, "labelfont": {"color": "white"}},
        line={"color": "white", "width": 0.6},
        ncontours=10,
        colorbar={"title": words.in_currency("Bid price")},
        hovertemplate="%{y} left at %{x} DbD: %{z:,.0f}<extra></extra>",
    )
    if now:
        marker = {"color": "white", "size": 13, "line": {"color": "black", "width": 2}}
        chart.add_scatter(
            x=[now[0]], y=[now[1]], mode="markers", marker=marker, name="Now", cliponaxis=False
        )
    return chart.update_layout(showlegend=bool(now))
