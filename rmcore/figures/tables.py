"""Tables as text, for the meeting pack."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.style import GREY, faded, figure, text
from rmcore.figures.words import day

MOST_ROWS = 18  # What fits a printed page.


def cell(value: object, form: str) -> str:
    """`form` is the format of a number."""
    if pd.isna(value):
        return "–"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return day(value) if isinstance(value, pd.Timestamp) else format(value, form)


def top_rows(frame: pd.DataFrame, forms: Sequence[str]) -> go.Figure:
    """The head of a table as a figure, so that it can be pinned like one."""
    head = frame.head(MOST_ROWS)
    columns = [
        [cell(value, form) for value in column.tolist()]
        for (_, column), form in zip(head.items(), forms, strict=True)
    ]
    style = {
        "align": ["right" if form else "left" for form in forms],
        "line": {"color": faded(GREY)},
    }
    return figure(height=100 + 28 * len(head)).add_table(
        columnwidth=[3 + max([6, *map(len, column)]) for column in columns],
        header={"values": list(map(text, head)), "fill": {"color": faded(GREY)}, **style},
        cells={
            "values": [list(map(text, c)) for c in columns],
            "fill": {"color": faded(GREY, 0)},
            "height": 26,
            **style,
        },
    )
