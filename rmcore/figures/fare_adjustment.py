"""BDAF and BCV curves."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.elasticity import axis_layout
from rmcore.figures.style import GREY, figure, text
from rmcore.figures.words import Words


def class_curves(
    values: pd.DataFrame,
    axis: str,
    colours: Mapping[str, str],
    words: Words,
    *,
    bid_price: float | None = None,
    other: pd.DataFrame | None = None,
) -> go.Figure:
    """A line per class: its BDAF, or its BCV if a bid price is given. `other` is drawn dotted."""
    column = "bdaf" if bid_price is None else "bcv"
    chart = figure(
        y="BDAF (% of net fare)" if bid_price is None else words.in_currency("BCV"), height=350
    )
    for table, dash in (values, "solid"), (other, "dot"):
        for name, rows in () if table is None else table.groupby("fare_class", sort=False):
            chart.add_scatter(
                x=rows[axis],
                y=rows[column],
                mode="lines",
                line={"color": colours.get(name, GREY), "dash": dash},
                name=text(name),
                legendgroup=text(name),
                showlegend=table is values or name not in colours,
            )
    closes = {"line": {"color": GREY, "dash": "dash"}, "showlegend": True}
    if bid_price is None:
        chart.add_hline(1, name="BCV = 0", **closes)
        chart.update_yaxes(tickformat=".0%", rangemode="tozero")
    else:
        chart.add_hline(bid_price, name="Bid price", **closes)
        chart.update_yaxes(hoverformat=",.0f")
    legend = {
        "orientation": "v",
        "x": 1.01,
        "y": 1,
        "yanchor": "top",
        "title": "Class",
        "tracegroupgap": 0,
    }
    return chart.update_layout(xaxis=axis_layout(axis, words), legend=legend, showlegend=True)
