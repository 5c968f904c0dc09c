"""Who stays on a shortlist, and the series behind it."""

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.style import BLUE, GREY, ORANGE, PINK, SERIES, faded, figure, rows_figure, text
from rmcore.stats.selection import Shortlist


def means(result: Shortlist, title: str, number: str) -> go.Figure:
    """The means against the cut-off. `number` is their format, such as ".1%"."""
    table = result.table
    chart = rows_figure(title, table["candidate"], least=270)
    for kept, name, colour, symbol in (
        (True, "Stays in", BLUE, "circle"),
        (False, "Ruled out", GREY, "x"),
    ):
        rows = table[table["selected"] == kept]
        chart.add_scatter(
            x=rows["mean"],
            y=rows.index,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 12},
            name=name,
            text=rows["candidate"].map(text),
            hovertemplate=f"%{{text}}: %{{x:{number}}}<extra></extra>",
        )
    shade = {"fillcolor": faded(BLUE, 0.12), "line_width": 0, "layer": "below"}
    chart.add_vrect(result.cutoff, table["mean"][0], **shade)
    chart.add_vline(
        result.cutoff, line={"color": ORANGE, "width": 3}, name="Cut-off", showlegend=True
    )
    if result.rule != "independent":
        chart.add_vline(
            result.rules.loc["independent", "cutoff"],
            line={"color": PINK, "width": 2, "dash": "dash"},
            name="Cut-off if autocorrelation is ignored",
            showlegend=True,
        )
    # Unseen markers make room for the lines, which alone would sit on the chart's edge.
    cutoffs = result.rules["cutoff"][[result.rule, "independent"]]
    chart.add_scatter(x=cutoffs, y=[0, 0], opacity=0, showlegend=False, hoverinfo="skip")
    return chart.update_xaxes(tickformat=_ticks(number), zeroline=False)


def over_time(series: pd.DataFrame, result: Shortlist, title: str, number: str) -> go.Figure:
    """Those that stay in are coloured, over the rest in grey."""
    chart = figure("Date", title)
    for row in result.table[::-1].itertuples():
        colour = SERIES[row.Index % len(SERIES)] if row.selected else faded(GREY, 0.45)
        chart.add_scatter(
            x=series.index,
            y=series[row.candidate],
            mode="lines",
            line={"color": colour, "width": 1.5 if row.selected else 1},
            name=text(row.candidate),
            hovertemplate=f"%{{x}}: %{{y:{number}}}",
        )
    chart.update_yaxes(tickformat=_ticks(number))
    return chart.update_layout(legend_traceorder="reversed")


def autocorrelation(result: Shortlist, unit: str) -> go.Figure:
    table = result.autocorrelation
    chart = figure(f"{unit.capitalize()}s apart", "Correlation", height=320)
    chart.add_bar(x=table["lag"], y=table["observed"], marker_color=GREY, name="Observed")
    name = "ARMA({}, {})".format(*result.process.order)
    chart.add_scatter(x=table["lag"], y=table["fitted"], line_color=BLUE, name=name)
    return chart.update_yaxes(hoverformat=".2f")


def _ticks(number: str) -> str:
    return "~%" if number.endswith("%") else ",~r"
