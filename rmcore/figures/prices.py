"""The price list."""

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures import style
from rmcore.figures.style import BLUE, DATES, GREY, ORANGE, SKY, figure
from rmcore.figures.words import Words, day
from rmcore.tables.money import decimals, price_text

LEAST_REACH = 0.2  # Of the calendar's colours, so that a small change is pale.


def build_up(departure: pd.Series, words: Words) -> go.Figure:
    """How one recommended price adds up."""
    steps = {
        "Willingness<br>to pay": departure["willingness"],
        "Bid price": departure["bid_price"],
        "Fee": departure["fee"],
        "Tax": departure["tax"],
        "Limits and<br>rounding": departure["adjustment"],
        "Recommended": departure["recommended"],
    }
    places = decimals(departure["recommended"])
    chart = figure(y=words.in_currency(words.price.capitalize()), height=320)
    return chart.add_waterfall(
        x=list(steps),
        y=list(steps.values()),
        measure=["relative"] * (len(steps) - 1) + ["total"],
        text=[f"{value:z,.{places}f}" for value in steps.values()],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="x+text",
        increasing={"marker": {"color": BLUE}},
        decreasing={"marker": {"color": SKY}},
        totals={"marker": {"color": ORANGE}},
        connector={"line": {"color": GREY, "width": 1}},
    )


def gaps(table: pd.DataFrame, words: Words) -> go.Figure:
    chart = figure(
        words.departure.capitalize(), words.in_currency(words.price.capitalize()), height=320
    )
    for column, name, colour in ("price", "Current", GREY), ("recommended", "Recommended", ORANGE):
        chart.add_scatter(
            x=table["departure_date"],
            y=table[column],
            mode="markers",
            marker={"color": colour, "size": 5},
            name=name,
            yhoverformat=",.3~f",
        )
    return chart.update_xaxes(DATES)


def calendar(rows: pd.DataFrame, words: Words) -> go.Figure:
    """Each date's price, or how many of its departures are `open`. A click gives the date.

    The rows have the price that is `proposed`, and the `change` that it makes.
    """
    dates = rows.groupby("departure_date", as_index=False).agg(
        {"change": "mean", "proposed": "first", "open": "sum", "flight": "size"}
    )
    if (dates["flight"] > 1).any():
        text, said = dates["open"].astype("str"), "%{text} to decide"
    else:
        text = dates["proposed"].map(price_text) + dates["open"].map({0: "", 1: " ?"})
        said = f"{words.price.capitalize()}: %{{text}}"
    reach = max(dates["change"].abs().max(), LEAST_REACH)
    return style.calendar(
        dates["departure_date"],
        dates["change"],
        said + "<br>Change: %{z:+.0%}",
        text=text,
        customdata=dates["departure_date"].map(day),
        texttemplate="%{text}",
        colorbar={"title": {"text": "Change", "side": "right"}, "tickformat": "+.0%"},
        colorscale="RdBu",
        zmin=-reach,
        zmax=reach,
    )
