"""What all figures share. Colours read on light and dark, and to colour-blind eyes."""

import html
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rmcore.figures.words import Words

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
