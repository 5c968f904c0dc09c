"""The legs of a network or the nights of a hotel, with their bid prices."""

from collections import Counter

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.style import BLUE, DATES, GREY, OBSERVED, ORANGE, SHORT, figure, text
from rmcore.figures.words import Words
from rmcore.tables.routes import route_legs

MOST_LEGS = 10


def diagram(legs: pd.DataFrame, route: list[str], words: Words) -> go.Figure:
    """Arrows that thicken with the bid price. Of many legs, the route's and the dearest show."""
    legs = legs.assign(ends=[route_legs(leg)[0] for leg in legs["leg"]])
    legs["chosen"] = ["-".join(ends) in route for ends in legs["ends"]]
    legs = legs.nlargest(MOST_LEGS, ["chosen", "bid_price"]).sort_index()
    places = _places(list(legs["ends"]))
    chart = figure(height=370)
    dearest = max(legs["bid_price"].max(), 1e-9)
    named = set()
    for leg in legs.to_dict("records"):
        start, end = (places[airport] for airport in leg["ends"])
        along = np.linspace(0.1, 0.88, 21)
        # Each leg bows to its right, so that the two directions stay apart.
        path = start + (end - start) * (along - 0.5j * along * (1 - along))
        kind = "On this route" if leg["chosen"] else "Other legs"
        colour = ORANGE if leg["chosen"] else BLUE
        hover = text(f"{leg['leg']}: {words.money(leg['bid_price'])}")
        width = 1.5 + 5 * leg["bid_price"] / dearest
        chart.add_scatter(
            x=path.real,
            y=path.imag,
            mode="lines+markers",
            line={"color": colour, "width": width, "dash": "solid" if leg["bid_price"] else "dot"},
            marker={"symbol": "arrow", "angleref": "previous", "size": [0] * 20 + [10 + 2 * width]},
            name=kind,
            legendgroup=kind,
            showlegend=kind not in named,
            hovertemplate=f"{hover}<extra></extra>",
        )
        named.add(kind)
        chart.add_annotation(
            x=path[11].real,
            y=path[11].imag,
            text=f"<b>{leg['bid_price']:,.0f}</b>",
            showarrow=False,
            bgcolor=colour,
            borderpad=3,
            font={"color": "black" if leg["chosen"] else "white", "size": 14},
        )
    points = np.array(list(places.values()))
    chart.add_scatter(
        x=points.real,
        y=points.imag,
        mode="markers+text",
        text=[text(airport) for airport in places],
        marker={"size": 42, "color": "#555555", "opacity": 1, "line": {"color": GREY, "width": 1}},
        textfont={"color": "white", "size": 13},
        cliponaxis=False,
        hoverinfo="skip",
        showlegend=False,
    )
    chart.update_layout(margin={"b": 25}, legend={"itemclick": False, "itemdoubleclick": False})
    return chart.update_xaxes(visible=False).update_yaxes(visible=False)


def legs_by_date(legs: pd.DataFrame, words: Words) -> go.Figure:
    chart = figure("", words.in_currency("Bid price"), height=370).update_xaxes(DATES)
    for leg, rows in legs.groupby("leg"):
        chart.add_scatter(
            x=rows["departure_date"], y=rows["bid_price"], name=text(leg), mode="lines"
        )
    chart.update_yaxes(rangemode="tozero", hoverformat=",.0f")
    return chart.update_layout(hovermode="x unified", showlegend=True)


def hurdles(nights: pd.DataFrame, words: Words) -> go.Figure:
    chart = figure("", words.in_currency("Per room and night"), height=SHORT).update_xaxes(DATES)
    date = nights["departure_date"]
    chart.add_bar(x=date, y=nights["hurdle"], name="Hurdle", marker_color=ORANGE)
    line = {"color": GREY, "width": 1.5}
    chart.add_scatter(x=date, y=nights["rate"], name="Usual rate to come", mode="lines", line=line)
    restricted = nights[nights["min_stay"] > 1]
    chart.add_scatter(
        x=restricted["departure_date"],
        y=restricted["hurdle"],
        text=restricted["min_stay"].astype(str),
        name="Minimum stay",
        mode="markers+text",
        marker_color=BLUE,
        textposition="top center",
        cliponaxis=False,
        hovertemplate="%{text} nights",
    )
    return chart.update_layout(hovermode="x unified").update_yaxes(hoverformat=",.0f")


def selling_limits(nights: pd.DataFrame) -> go.Figure:
    chart = figure("", "Rooms", height=SHORT).update_xaxes(DATES)
    beyond = nights["over"] > 0
    for rows, name, colour in (
        (nights[~beyond], "On hand", OBSERVED),
        (nights[beyond], "On hand, beyond the limit", ORANGE),
    ):
        chart.add_bar(x=rows["departure_date"], y=rows["on_hand"], name=name, marker_color=colour)
    for column, name, line in (
        ("sell_up_to", "Sell up to", {"color": BLUE, "shape": "hvh"}),
        ("capacity", "Capacity", {"color": GREY, "dash": "dash"}),
    ):
        chart.add_scatter(
            x=nights["departure_date"], y=nights[column], name=name, mode="lines", line=line
        )
    chart.update_layout(hovermode="x unified", barmode="overlay")
    return chart.update_yaxes(hoverformat=",.0f")


def stay_grid(grid: pd.DataFrame, words: Words) -> go.Figure:
    chart = figure("Arrival", "Nights", height=SHORT).update_xaxes(DATES)
    label = words.in_currency("Lowest nightly rate")
    return chart.add_heatmap(
        x=grid.index,
        y=grid.columns,
        z=grid.to_numpy().T,
        colorscale="Oranges",
        hoverongaps=False,
        colorbar={"title": {"text": label, "side": "right"}, "thickness": 12},
        hovertemplate="%{x}, %{y} nights: %{z:,.0f}<extra></extra>",
    )


def displaced(rooms: pd.Series) -> go.Figure:
    chart = figure("", "Rooms displaced", height=260).update_xaxes(DATES)
    chart.add_bar(x=rooms.index, y=rooms, marker_color=BLUE, name="")
    return chart.update_yaxes(hoverformat=",.1f")


def replayed(rooms: pd.DataFrame, names: dict[str, str]) -> go.Figure:
    """Nights × policies."""
    chart = figure("", "Rooms sold", height=SHORT).update_xaxes(DATES)
    for (policy, sold), colour in zip(rooms.items(), (OBSERVED, ORANGE, BLUE), strict=True):
        chart.add_scatter(x=sold.index, y=sold, name=names[policy], mode="lines", line_color=colour)
    return chart.update_layout(hovermode="x unified").update_yaxes(hoverformat=",.0f")


def _places(legs: list[tuple[str, str]]) -> dict[str, complex]:
    """Airports on a circle, and in its middle a hub that most legs touch."""
    counts = Counter(airport for leg in legs for airport in leg)
    ((busiest, touches),) = counts.most_common(1)
    hub = {busiest: 0j} if len(counts) > 3 and touches > len(legs) / 2 else {}
    rim = [airport for airport in counts if airport not in hub]
    angles = np.pi * (5 / 6 + 2 * np.arange(len(rim)) / len(rim))
    return hub | dict(zip(rim, np.exp(1j * angles), strict=True))
