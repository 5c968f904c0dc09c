"""The small chart on a file's receipt."""

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures import style

HEIGHT = 170


def by_date(values: pd.Series) -> go.Figure:
    chart = style.figure(y=str(values.name), height=HEIGHT)
    chart.add_bar(x=values.index, y=values, name=str(values.name), marker_color=style.BLUE)
    return chart.update_xaxes(style.DATES).update_layout(margin_t=10)
