"""What all figures share. Colours read on light and dark, and to colour-blind eyes."""

import html
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rmcore.figures.words import Words, day, long_day
from rmcore.tables.schema import WEEKDAYS

# After Okabe and Ito. Blue is the estimate, grey what was observed, orange what to do about it.
BLUE, ORANGE, GREEN, PINK, SKY, RED = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
)
GREY = "#888888"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, "#999933", "#8866CC", "#44AA99", GREY)
SCALE = "Viridis"
OBSERVED = "rgba(136, 136, 136, 0.6)"  # Grey, for bars and areas.
SHORT = 340  # The height at which a main chart leaves the tabs under it in view.
DATES = {"tickformat": "%-d %b<br>%Y", "hoverformat": "%a %-d %b %Y"}  # An axis, as in tables.
# After Paul Tol's rainbow: neighbours stay apart, and the order of the classes shows.
CLASS_COLOURS = (
    "#AA3377", "#AE76A3", "#1965B0", "#5289C7", "#7BAFDE", "#4EB265",
    "#90C987", "#DDC43A", "#F4A736", "#E8601C", "#DC050C",
)  # fmt: skip


def figure(x: str = "", y: str = "", *, height: int = 380) -> go.Figure:
    """An empty figure with titled axes. It sets no colours, so the page or the pack can."""
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "title": None}
    return go.Figure(
        layout={
            "template": "none",
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "legend": legend,
            "xaxis": {"title": {"text": x}, "automargin": True},
            "yaxis": {"title": {"text": y}, "automargin": True},
        }
    )


def dbd_figure(words: Words, y: str, *, height: int = 380) -> go.Figure:
    """A figure over DbD, with departure at the right."""
    return figure(words.days_before.capitalize(), y, height=height).update_xaxes(
        autorange="reversed"
    )


def rows_figure(x: str, names: Iterable[object], *, least: int = 240) -> go.Figure:
    """A figure with a row for each name, the first on top. A row's y is its position."""
    labels = [text(name) for name in names]
    return figure(x, height=max(least, 100 + 26 * len(labels))).update_yaxes(
        tickvals=list(range(len(labels))),
        ticktext=labels,
        range=[len(labels) - 0.5, -0.5],
        zeroline=False,
    )


def calendar(dates: pd.Series, values: pd.Series, hover: str, **look: object) -> go.Figure:
    """Weekdays down, and across the weeks that have a date.

    `hover` follows the date. `look` goes to the heatmap, and may hold a series for each date.
    """
    weekday = dates.dt.day_of_week
    week, mondays = pd.factorize(dates - pd.to_timedelta(weekday, unit="D"), sort=True)

    def cells(each: pd.Series) -> list[list[object]]:
        grid = np.full((7, len(mondays)), None if each.dtype.kind in "iuf" else "", object)
        grid[weekday, week] = each
        return grid.tolist()

    look |= {"z": values, "hovertext": dates.map(long_day)}
    chart = figure("Week starting", height=SHORT).add_heatmap(
        hovertemplate=f"%{{hovertext}}<br>{hover}<extra></extra>",
        hoverongaps=False,
        xgap=1 if len(mondays) < 60 else 0,
        ygap=1,
        **{name: cells(it) if isinstance(it, pd.Series) else it for name, it in look.items()},
    )
    ticks = list(range(0, len(mondays), 1 if len(mondays) < 10 else len(mondays) // 5 + 1))
    labels = [day(monday) for monday in mondays[ticks]]
    chart.update_xaxes(tickvals=ticks, ticktext=labels, showgrid=False, zeroline=False)
    return chart.update_yaxes(
        tickvals=list(range(7)),
        ticktext=WEEKDAYS,
        range=[6.5, -0.5],
        showgrid=False,
        zeroline=False,
    )


def stack(
    chart: go.Figure, table: pd.DataFrame, colours: Mapping[str, str], *, across: bool = False
) -> go.Figure:
    """A bar for each row, made of its columns. Bars `across` read from the top down."""
    rows = [text(name) for name in table.index]
    for name, values in table.items():
        place = {"x": values, "y": rows, "orientation": "h"} if across else {"x": rows, "y": values}
        chart.add_bar(name=text(name), marker_color=colours.get(name), **place)
    axis = {"yaxis": {"autorange": "reversed"}} if across else {"hovermode": "x unified"}
    chart.update_layout(axis, barmode="stack", legend_traceorder="normal")
    return (chart.update_yaxes if across else chart.update_xaxes)(type="category")


def whiskers(value: pd.Series, low: pd.Series, high: pd.Series, colour: str = GREY) -> dict:
    """An interval, for a trace's `error_x` or `error_y`."""
    return {"array": high - value, "arrayminus": value - low, "color": colour}


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = BLUE) -> go.Scatter:
    """A shaded interval."""
    return go.Scatter(
        x=np.concatenate([np.asarray(x), np.asarray(x)[::-1]]),
        y=np.concatenate([np.asarray(high), np.asarray(low)[::-1]]),
        mode="lines",
        fill="toself",
        fillcolor=faded(colour),
        line={"width": 0},
        hoverinfo="skip",
        showlegend=False,
    )


def faded(colour: str, opacity: float = 0.2) -> str:
    return "rgba({}, {}, {}, {})".format(*bytes.fromhex(colour[1:]), opacity)


def class_colours(classes: Sequence[str]) -> dict[str, str]:
    """One colour per class. Pass all of the market's classes, dearest first."""
    places = np.linspace(0, len(CLASS_COLOURS) - 1, len(classes)).round().astype(int)
    return {name: CLASS_COLOURS[place] for name, place in zip(classes, places, strict=True)}


def text(value: object) -> str:
    """A user's text for any Plotly label, which would otherwise read tags and templates in it."""
    return html.escape(str(value), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")
