"""All markets at a glance."""

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.style import BLUE, GREEN, ORANGE, PINK, RED, figure, text
from rmcore.figures.words import ALERTS
from rmcore.tables.money import in_currency

COLOURS = {"prices": ORANGE, "pace": BLUE, "selling_out": GREEN, "empty": PINK, "oversold": RED}
MOST = 10


def stakes(alerts: pd.DataFrame) -> go.Figure:
    """The markets with most at stake, by kind of alert, in the currency that most of them have."""
    alerts = alerts[alerts["stake"] > 0]
    currency = alerts.groupby("currency")["market"].nunique().idxmax()
    table = alerts[alerts["currency"] == currency].pivot_table(
        "stake", ["dataset", "market"], "kind", "sum", fill_value=0
    )
    table = table.loc[table.sum(axis="columns").nlargest(MOST).index]
    chart = figure(in_currency("At stake", text(currency)), height=110 + 26 * max(len(table), 3))
    names = [text(market) for _, market in table.index]
    for kind in (kind for kind in COLOURS if kind in table):
        hover = "%{customdata}<br>%{x:,.0f}"
        chart.add_bar(
            x=table[kind],
            orientation="h",
            name=ALERTS[kind],
            marker_color=COLOURS[kind],
            customdata=names,
            hovertemplate=hover,
        )
    chart.update_yaxes(
        tickvals=list(range(len(names))), ticktext=names, autorange="reversed", showgrid=False
    )
    return chart.update_layout(
        barmode="stack",
        showlegend=True,
        legend_traceorder="normal",
    )
