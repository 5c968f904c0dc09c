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
    SCALE,
    SERIES,
    band,
    faded,
    figure,
    text,
)
from rmcore.figures.words import Words, long_day
from rmcore.pricing.elasticity.views import Slice, Surface
from rmcore.tables.days import clock, day_numbers

CAMERAS = {
    "Corner": {"x": 1.62, "y": 1.8, "z": 0.72},
    "Along price": {"x": 2.3, "y": 0.2, "z": 0.4},
    "From above": {"x": 0.0, "y": 0.9, "z": 2.1},
}
DAY_TICKS = np.array([0, 3, 7, 14, 30, 60, 120, 240, 365])
MOST_TICKS = 7
CROWDED_TICKS = 3, 14
DEMAND = "Bookings per day"
HEIGHT = 400
SHADING = 0.4  # Demand peaks late, so an even colour scale would leave the rest one colour.
LIFT = 0.012  # Of the peak: what keeps a line from sinking into the surface.
UNSEEN = "#999999"


def axis_layout(axis: str, words: Words) -> dict[str, object]:
    """An X axis over DbD, departure time or date."""
    if axis == "days_before":
        return {"title": {"text": words.days_before.capitalize()}, "autorange": "reversed"}
    if axis == "departure_time":
        return {"title": {"text": "Departure time (hour)"}, "hoverformat": ".1f"}
    return {"title": {"text": "Date"}, "tickformat": "%b %y", "hoverformat": "%a %-d %b %Y"}


def _mesh(x: np.ndarray, y: np.ndarray, z: np.ndarray, names: list[str], hover: str) -> go.Figure:
    """`x` runs along each row. Plotly's own Surface has 100,000 cells, and is slow."""
    return figure(height=HEIGHT).add_mesh3d(
        x=np.tile(x, len(z)),
        y=y.ravel(),
        z=z.ravel(),
        text=names,
        **dict(zip("ijk", _triangles(z.shape), strict=True)),
        intensity=((z - z.min()) / (np.ptp(z) or 1)).ravel() ** SHADING,
        colorscale=SCALE,
        showscale=False,
        lighting={"ambient": 0.9, "diffuse": 0.3, "specular": 0},
        hovertemplate=hover,
    )


def surface_3d(surface: Surface, words: Words, camera: str, *, percent: bool) -> go.Figure:
    scale, title = _scale(surface, percent)
    x, names, ticks = _places(surface.best[surface.axis])
    y, z = surface.prices, surface.demand * scale
    price = words.in_currency(words.price.capitalize())
    hover = f"%{{text}}<br>{text(price)} %{{y:,.0f}}<br>{title} %{{z:.2f}}<extra></extra>"
    chart = _mesh(x, y, z, names * len(z), hover)
    above = LIFT * z.max()
    # One trace holds the lines across the surface at the ticks, with a gap after each.
    across_y, across_z = (
        np.array([np.interp(list(ticks), x, row) for row in [*grid, np.nan * x]]).T.ravel()
        for grid in (y, z + above / 3)
    )
    chart.add_scatter3d(
        x=np.repeat(list(ticks), len(z) + 1),
        y=across_y,
        z=across_z,
        mode="lines",
        line={"color": "white", "width": 1.5},
        hoverinfo="skip",
        showlegend=False,
    )
    chart.add_scatter3d(
        x=x,
        y=surface.best["price"],
        z=surface.best["demand"] * scale + above,
        text=names,
        mode="lines",
        line={"color": ORANGE, "width": 8},
        name=f"Optimal {words.price}",
        customdata=surface.best["demand"] * scale,
        hovertemplate=hover.replace("%{z:", "%{customdata:"),
    )
    prices = {"title": {"text": text(price)}, "nticks": 5}
    return _in_scene(chart, _ticked(surface.axis, ticks, words), prices, title, camera)


def timetable(demand: pd.DataFrame, words: Words) -> go.Figure:
    """From departure times × dates."""
    x, dates, months = _places(demand.columns.to_series())
    y, times, hours = _places(demand.index.to_series())
    names = [f"{date}, {time}" for time in times for date in dates]
    hover = f"%{{text}}<br>{DEMAND} %{{z:.2f}}<extra></extra>"
    chart = _mesh(x, np.repeat(y, len(x)), demand.to_numpy(), names, hover)
    axes = _ticked("departure_date", months, words), _ticked("departure_time", hours, words)
    return _in_scene(chart, *axes, DEMAND, "Corner")


def _ticked(axis: str, ticks: dict[float, str], words: Words) -> dict[str, object]:
    """An axis of a surface. Seen from the front, time runs to the right."""
    return axis_layout(axis, words) | {
        "tickvals": list(ticks),
        "ticktext": list(ticks.values()),
        "autorange": True if axis == "days_before" else "reversed",
    }


def _in_scene(
    chart: go.Figure, x: dict[str, object], y: dict[str, object], z_title: str, camera: str
) -> go.Figure:
    scene = {
        "xaxis": x,
        "yaxis": y,
        "zaxis": {"title": {"text": z_title}, "rangemode": "tozero", "nticks": 5},
        "camera": {"eye": CAMERAS[camera], "center": {"x": 0.08, "y": -0.04, "z": -0.22}},
        "aspectratio": {"x": 1.45, "y": 1.15, "z": 0.9},
    }
    margin = dict.fromkeys("lrtb", 0)
    legend = {"y": 1, "yanchor": "top"}
    return chart.update_layout(scene=scene, showlegend=True, margin=margin, legend=legend)


def _places(values: pd.Series) -> tuple[np.ndarray, list[str], dict[float, str]]:
    """Each point's place on its axis, its name, and the ticks. The late DbD get more room."""
    if values.name == "days_before":
        days = DAY_TICKS[(values.min() <= DAY_TICKS) & (values.max() + 1 >= DAY_TICKS)]
        days = np.setdiff1d(days, CROWDED_TICKS) if len(days) > MOST_TICKS else days
        ticks = {np.sqrt(min(tick, values.max())): str(tick) for tick in days}
        return np.sqrt(values.to_numpy(float)), [f"{days} DbD" for days in values], ticks
    if values.name == "departure_time":
        hours = np.arange(np.ceil(values.min()), values.max(), 1 + np.ptp(values) // 5)
        return values.to_numpy(), list(map(clock, values)), {hour: clock(hour) for hour in hours}
    months = pd.date_range(values.min(), values.max(), freq="2MS")
    ticks = dict(zip(day_numbers(months).tolist(), months.strftime("%b %y"), strict=True))
    return day_numbers(values).astype(float), list(map(long_day, values)), ticks


def contour(surface: Surface, words: Words, *, percent: bool) -> go.Figure:
    scale, title = _scale(surface, percent)
    best = surface.best
    x = surface.best[surface.axis]
    chart = figure(y=words.in_currency(words.price.capitalize()), height=HEIGHT)
    stops = np.linspace(0, 1, len(sequential.Viridis)) ** (1 / SHADING)
    chart.add_contour(
        x=x,
        y=surface.prices[:, 0],
        z=surface.demand * scale,
        colorscale=list(zip(stops, sequential.Viridis, strict=True)),
        contours_coloring="heatmap",
        line={"width": 0.5, "color": faded(UNSEEN, 0.5)},
        colorbar={"title": {"text": title, "side": "right"}, "thickness": 12},
        hovertemplate=f"%{{x}}<br>%{{y:,.0f}}<br>{title} %{{z:.2f}}<extra></extra>",
    )
    for edge, end in zip(surface.offered, surface.prices[[0, -1]], strict=True):
        chart.add_trace(band(x, edge, end).update(fillcolor=faded(UNSEEN, 0.7)))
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
        "title": {"text": words.in_currency("Margin per day")},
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
