"""What policies earned in a simulation, and how."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rmcore.figures import style
from rmcore.figures.style import BLUE, GREY, ORANGE, SERIES, SHORT, dbd_figure, figure, text
from rmcore.figures.words import Words
from rmcore.inventory.class_demand import ClassDemand

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x")


def gains(scores: pd.DataFrame, words: Words) -> go.Figure:
    """Each policy's gain over the first, with its interval."""
    rows = scores.iloc[1:]
    shares = [
        f"  <b>{share:+.1%}</b>" if np.isfinite(share) else "" for share in rows["gain_share"]
    ]
    rows = rows.assign(label=rows["policy"] + shares)
    chart = figure(
        words.in_currency(f"Gain in net revenue per {words.departure}") + ", with 95% interval",
        height=SHORT,
    )
    kinds = np.select([rows["ceiling"], rows["best"]], ["Ceiling", "Best"], "Policy")
    for kind, colour in ("Policy", BLUE), ("Best", ORANGE), ("Ceiling", GREY):
        part = rows[kinds == kind]
        chart.add_bar(
            x=part["gain"],
            y=part["label"],
            error_x=style.whiskers(part["gain"], part["gain_low"], part["gain_high"]),
            orientation="h",
            marker_color=colour,
            name=kind,
            hovertemplate="%{y}: %{x:+,.0f}<extra></extra>",
        )
    order = {"categoryorder": "array", "categoryarray": rows["label"], "autorange": "reversed"}
    return chart.update_layout(barmode="overlay", yaxis=order)


def class_mix(mix: pd.DataFrame, colours: Mapping[str, str], words: Words) -> go.Figure:
    chart = figure(f"Bookings per {words.departure}")
    return style.stack(chart, mix, colours, across=True).update_xaxes(hoverformat=".1f")


def prices_paid(mix: pd.DataFrame, words: Words) -> go.Figure:
    """`mix` has a column per price, dearest first."""
    chart = figure(
        words.in_currency(words.price.capitalize()), f"Bookings at this {words.price} or above"
    )
    for (name, sold), colour in zip(mix.iterrows(), (GREY, *SERIES), strict=False):
        line = {"color": colour, "shape": "hv"}
        chart.add_scatter(x=mix.columns, y=sold.cumsum(), mode="lines", line=line, name=name)
    return chart.update_yaxes(hoverformat=".1f")


def schedule(
    demand: ClassDemand, best: np.ndarray, historical: np.ndarray, words: Words
) -> go.Figure:
    """How many classes are open in each period, which reads as the lowest open class."""
    chart = dbd_figure(words, "Lowest open class", height=SHORT)
    for name, classes_open, line in (
        ("Historical policy", historical, {"color": GREY, "dash": "dot"}),
        ("Best in hindsight", best, {"color": ORANGE, "width": 3}),
    ):
        steps = np.append(classes_open, classes_open[-1])
        chart.add_scatter(
            x=demand.edges, y=steps, mode="lines", line=line | {"shape": "hv"}, name=name
        )
    names = ["All closed", *map(text, demand.classes)]
    return chart.update_yaxes(
        tickvals=list(range(len(names))), ticktext=names, range=[-0.3, len(names) - 0.7]
    )


def survival(cases: pd.DataFrame, words: Words) -> go.Figure:
    """Each policy's gain under each case of friction."""
    chart = figure(
        words.in_currency(f"Gain in net revenue per {words.departure}") + ", with 95% interval",
        height=440,
    )
    for place, (case, rows) in enumerate(cases.groupby("case", sort=False)):
        chart.add_scatter(
            x=rows["gain"],
            y=rows["policy"],
            error_x={"array": rows["gain_high"] - rows["gain"], "width": 0},
            mode="markers",
            orientation="h",
            marker={"color": SERIES[place], "symbol": SYMBOLS[place], "size": 9},
            name=case,
        )
    chart.update_layout(scattermode="group", scattergap=0.4)
    return chart.update_yaxes(autorange="reversed").update_xaxes(hoverformat="+,.0f")
