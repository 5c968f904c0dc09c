"""The legs of a network, with their bid prices."""

from collections import Counter

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.style import BLUE, GREY, ORANGE, figure, text
from rmcore.inventory.network import route_legs

MOST_LEGS = 30


def diagram(legs: pd.DataFrame, route: str) -> go.Figure:
    """Arrows that thicken with the bid price. Of many legs, the route's and the dearest show."""
    legs = legs.assign(ends=[route_legs(leg)[0] for leg in legs["leg"]])
    legs["chosen"] = [ends in route_legs(route) for ends in legs["ends"]]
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
            hovertemplate=f"{text(leg['leg'])}: bid price {leg['bid_price']:,.0f}, "
            f"{leg['seats']:,.0f} of {leg['capacity']:,.0f} seats planned<extra></extra>",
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


def _places(legs: list[tuple[str, str]]) -> dict[str, complex]:
    """Airports on a circle, and in its middle a hub that most legs touch."""
    counts = Counter(airport for leg in legs for airport in leg)
    ((busiest, touches),) = counts.most_common(1)
    hub = {busiest: 0j} if len(counts) > 3 and touches > len(legs) / 2 else {}
    rim = [airport for airport in counts if airport not in hub]
    angles = np.pi * (5 / 6 + 2 * np.arange(len(rim)) / len(rim))
    return hub | dict(zip(rim, np.exp(1j * angles), strict=True))
