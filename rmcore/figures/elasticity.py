"""The demand surface and its slice."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sequential

from rmcore.figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    SERIES,
    band,
    faded,
    figure,
    text,
)
from rmcore.figures.words import Words
from rmcore.pricing.elasticity.views import Slice, Surface

CAMERAS = {
    "Corner": {"x": -1.25, "y": 1.55, "z": 0.6},
    "Along price": {"x": -2.1, "y": 0.15, "z": 0.35},
    "From above": {"x": 0.0, "y": 0.9, "z": 1.9},
}
DEMAND = "Bookings per day"
HEIGHT = 380
SHADING = 0.4  # Demand peaks late, so an even colour scale would leave the rest one colour.
UNSEEN = "#999999"


def axis_layout(axis: str, words: Words) -> dict[str, object]:
    """An X axis over DbD, departure time or date."""
    if axis == "days_before":
        return {"title": {"text": words.days_before.capitalize()}, "autorange": "reversed"}
    if axis == "departure_time":
        return {"title": {"text": "Departure time (hour)"}, "hoverformat": ".1f"}
    return {"title": {"text": "Date"}, "tickformat": "%b %y", "hoverformat": "%a %-d %b %Y"}


def surface_3d(surface: Surface, words: Words, camera: str, *, percent: bool) -> go.Figure:
    scale, title = _scale(surface, percent)
    x = surface.best[surface.axis]
    z = surface.demand * scale
    price = words.in_currency(words.price.capitalize())
    hover = f"%{{x}}<br>{price} %{{y:,.0f}}<br>{title} %{{z:.2f}}<extra></extra>"
    # A mesh, since Plotly refines a Surface to 100,000 cells, which take seconds to draw without a
    # graphics card. Unseen prices take the negative half of the colour scale.
    corners = _triangles(z.shape)
    shade = (z.ravel()[corners].mean(axis=0) / z.max()) ** SHADING
    seen = surface.seen.ravel()[corners].all(axis=0)
    chart = figure(height=HEIGHT).add_mesh3d(
        x=np.tile(x, len(z)),
        y=np.repeat(surface.prices, len(x)),
        z=z.ravel(),
        **dict(zip("ijk", corners, strict=True)),
        intensity=np.where(seen, shade, -shade),
        intensitymode="cell",
        colorscale=[UNSEEN] * len(sequential.Viridis) + sequential.Viridis,
        cmin=-1,
        cmax=1,
        showscale=False,
        hovertemplate=hover,
    )
    chart.add_scatter3d(
        x=x,
        y=surface.best["price"],
        z=surface.best["demand"] * scale + 0.012 * z.max(),
        mode="lines",
        line={"color": ORANGE, "width": 8},
        name=f"Optimal {words.price}",
        hovertemplate="%{x}<br>Optimal %{y:,.0f}<extra></extra>",
    )
    scene: dict[str, dict[str, object]] = {
        "xaxis": axis_layout(surface.axis, words),
        "yaxis": {"title": {"text": words.in_currency(words.price.capitalize())}},
        "zaxis": {"title": {"text": title}, "rangemode": "tozero"},
        # From the dear side, where the surface is low, with the X axis running to the right.
        "camera": {"eye": CAMERAS[camera], "center": {"z": -0.2}},
        "aspectratio": {"x": 1.3, "y": 1.1, "z": 0.75},
    }
    scene["xaxis"]["autorange"] = True if surface.axis == "days_before" else "reversed"
    margin = dict.fromkeys("lrtb", 0)
    legend = {"y": 1, "yanchor": "top"}
    return chart.update_layout(scene=scene, showlegend=True, margin=margin, legend=legend)


def contour(surface: Surface, words: Words, *, percent: bool) -> go.Figure:
    scale, title = _scale(surface, percent)
    best = surface.best
    x = surface.best[surface.axis]
    chart = figure(y=words.in_currency(words.price.capitalize()), height=HEIGHT)
    stops = np.linspace(0, 1, len(sequential.Viridis)) ** (1 / SHADING)
    chart.add_contour(
        x=x,
        y=surface.prices,
        z=surface.demand * scale,
        colorscale=list(zip(stops, sequential.Viridis, strict=True)),
        contours_coloring="heatmap",
        line={"width": 0.5, "color": faded(UNSEEN, 0.5)},
        colorbar={"title": {"text": title, "side": "right"}, "thickness": 12},
        hovertemplate=f"%{{x}}<br>%{{y:,.0f}}<br>{title} %{{z:.2f}}<extra></extra>",
    )
    lowest = surface.prices[surface.seen.argmax(axis=0)]
    highest = surface.prices[::-1][surface.seen[::-1].argmax(axis=0)]
    for edge, end in (lowest, surface.prices[0]), (highest, surface.prices[-1]):
        chart.add_trace(band(x, edge, np.full(len(x), end)).update(fillcolor=faded(UNSEEN, 0.7)))
    chart.add_trace(band(x, best["price_low"], best["price_high"], ORANGE))
    line = {"color": ORANGE, "width": 3}
    chart.add_scatter(x=x, y=best["price"], mode="lines", line=line, name=f"Optimal {words.price}")
    return chart.update_layout(showlegend=True, xaxis=axis_layout(surface.axis, words))


def price_slice(cut: Slice, words: Words) -> go.Figure:
    curve = cut.curve
    price = cut.curve["price"]
    chart = figure(words.in_currency(words.price.capitalize()), DEMAND, height=HEIGHT)
    for name, colour, axis in ("demand", BLUE, "y"), ("margin", GREEN, "y2"):
        interval = band(price, curve[f"{name}_low"], curve[f"{name}_high"], colour)
        chart.add_trace(interval.update(yaxis=axis))
        dotted = {"color": faded(colour, 0.6), "dash": "dot"}
        chart.add_scatter(
            x=price, y=curve[name], yaxis=axis, line=dotted, showlegend=False, hoverinfo="skip"
        )
        chart.add_scatter(
            x=price,
            y=curve[name].where(curve["seen"]),
            yaxis=axis,
            line={"color": colour, "width": 3},
            name=name.capitalize(),
            hovertemplate="%{y:,.2f} at %{x:,.0f}",
        )
    marks = ("Current", cut.current, GREY, "dash"), ("Optimal", cut.best, ORANGE, "solid")
    in_order = sorted(marks, key=lambda mark: mark[1]["price"])
    for (name, point, colour, dash), side in zip(in_order, ("left", "right"), strict=True):
        line = {"color": colour, "dash": dash, "width": 2}
        chart.add_vline(
            point["price"], line=line, annotation_text=name, annotation_position=f"top {side}"
        )
    margin = {
        "title": {"text": "Margin per day"},
        "overlaying": "y",
        "side": "right",
        "showgrid": False,
    }
    top = max(1.1 * min(curve["margin_high"].max(), 2 * curve["margin"].max()), 1e-6)
    margin |= {"range": [0, top], "automargin": True, "tickmode": "auto"}
    return chart.update_layout(yaxis2=margin, yaxis_rangemode="tozero").update_traces(mode="lines")


def optimal_prices(tables: Mapping[str, pd.DataFrame], axis: str, words: Words) -> go.Figure:
    return _along_axis(tables, axis, "price", f"Optimal {words.price}", words)


def sensitivity(tables: Mapping[str, pd.DataFrame], axis: str, words: Words) -> go.Figure:
    """The derivative of log demand in price."""
    title = f"Change in demand when the {words.price} rises by 1"
    return _along_axis(tables, axis, "slope", title, words).update_yaxes(tickformat=".2~%")


def _along_axis(
    tables: Mapping[str, pd.DataFrame], axis: str, column: str, title: str, words: Words
) -> go.Figure:
    """One line with its band for each table, on the same axes."""
    chart = figure(y=title, height=320)
    for (name, table), colour in zip(tables.items(), (BLUE, PINK, *SERIES[2:]), strict=False):
        chart.add_trace(band(table[axis], table[f"{column}_low"], table[f"{column}_high"], colour))
        chart.add_scatter(
            x=table[axis], y=table[column], mode="lines", line_color=colour, name=text(name)
        )
    return chart.update_layout(xaxis=axis_layout(axis, words), showlegend=True)


def _triangles(shape: tuple[int, ...]) -> np.ndarray:
    """Corners × triangles, as places in the flattened grid. Each cell has two."""
    at = np.arange(np.prod(shape)).reshape(shape)
    a = at[:-1, :-1]
    b = at[:-1, 1:]
    c = at[1:, :-1]
    d = at[1:, 1:]
    return np.array([[a, b], [b, d], [c, c]]).reshape(3, -1)


def _scale(surface: Surface, percent: bool) -> tuple[float, str]:
    return (100 / surface.demand.max(), "% of peak") if percent else (1.0, DEMAND)
