"""The books: their tables' headings, and a departure's prices over time."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rmcore.figures import style
from rmcore.figures.words import SPLITS, Words, count

LINES = {
    "on_books": "On the books",
    "picked_up": "Picked up",
    "last_year": "Same time last year",
    "forecast": "Forecast",
    "moved": "Its move in a week",
    "budget": "Budget",
}
FEW_DAYS = 8  # Over so few, Plotly would mark half days.
WHOLE = ",.0f"
SIGNED = "+,.0f"
SHARE = ".1%"
PRICE = ",.10g"  # With the decimals that it has.
Headings = dict[str, tuple[str, str]]  # For each column, its label and its format.


def month_headings(words: Words) -> Headings:
    return {
        "month": ("Month", ""),
        "line": ("Figure", ""),
        "seats": (words.seats.capitalize(), WHOLE),
        "load_factor": (words.load_factor.capitalize(), SHARE),
        "rate": (words.in_currency(words.average_fare), WHOLE),
        "revenue": (words.in_currency("Revenue"), WHOLE),
        "revenue_per_seat": (words.in_currency(words.revenue_per_seat), ",.1f"),
        "revenue_low": ("Revenue from", WHOLE),
        "revenue_high": ("Revenue to", WHOLE),
        "against_budget": ("Forecast against it", "+.1%"),
    }


def closed_headings(words: Words) -> Headings:
    headings = {"month": ("Month", "")}
    names = {"seats": words.seats.capitalize(), "rate": words.average_fare, "revenue": "Revenue"}
    for key, name in names.items():
        headings[key] = name if key == "seats" else words.in_currency(name), WHOLE
        headings[f"{key}_on_budget"] = f"{name} on budget", "+.1%"
        headings[f"{key}_on_last_year"] = f"{name} on last year", "+.1%"
    return headings | {"load_factor": (words.load_factor.capitalize(), SHARE)}


def day_headings(words: Words, split: str | None) -> Headings:
    """For rows by month, by date or by departure: each table has some of these."""
    return {
        "month": ("Month", ""),
        "departure_date": (words.departure.capitalize(), ""),
        "flight": ("Flight", ""),
        **({split: (SPLITS[split], "")} if split else {}),
        "on_hand": ("On hand", WHOLE),
        "pickup": ("Pickup", SIGNED),
        "new": ("New", WHOLE),
        "cancelled": ("Cancelled", WHOLE),
        "pace": ("Pace", SIGNED),
        "forecast": ("Forecast", WHOLE),
        "price": ("Current", PRICE),
        "recommended": ("Recommended", PRICE),
        "yours": ("Decided", PRICE),
        "set_by_hand": ("Overridden", ""),
        "rivals": (words.in_currency("Rivals"), WHOLE),
        "event": ("Event", ""),
        "rate": (words.in_currency(words.average_fare), WHOLE),
        "revenue": (words.in_currency("Revenue"), WHOLE),
        "revenue_pickup": ("Revenue pickup", SIGNED),
        "revenue_last_year": ("Revenue last year", WHOLE),
        "revenue_forecast": ("Revenue forecast", WHOLE),
    }


def month_in_words(months: pd.DataFrame, words: Words) -> str:
    """Where the first month with a forecast should end, or nothing if none has one."""
    ends = months[(months["line"] == "forecast") & months["seats"].notna()]
    if ends.empty:
        return ""
    end = ends.iloc[0]
    sentence = f"{end['month']} should end at {count(end['seats'], words.seat)}"
    if pd.notna(end["revenue"]):
        unit = "" if words.currency else " in revenue"
        sentence += f" and {words.money(end['revenue'])}{unit}"
    budget = months[(months["line"] == "budget") & (months["month"] == end["month"])]
    gaps = budget.reindex(columns=["against_budget", "seats_against_budget"]).stack().dropna()
    for gap in gaps[:1]:
        sentence += f", {abs(gap):.1%} {'over' if gap > 0 else 'under'} budget"
    return f"{sentence}."


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """With months and lines in words, and without the columns that are empty."""
    if "line" in table:
        table = table.assign(line=table["line"].map(LINES))
    set_by_hand = {"overridden": "Forecast", "price_set": "Price"}
    marks = table.filter(set_by_hand).eq(True).rename(columns=set_by_hand)
    if marks.any(axis=None):
        named = marks.apply(lambda row: ", ".join(row.index[row]) or None, axis="columns")
        table = table.assign(set_by_hand=named)
    return table.dropna(axis="columns", how="all")


def prices_over_time(
    own: pd.Series, advised: pd.Series, rivals: pd.DataFrame, advice: pd.Series | None, words: Words
) -> go.Figure:
    """Each is by DbD. `advice` is the departure's row of the price list."""
    axis = words.in_currency(words.price.capitalize())
    chart = style.dbd_figure(words, axis, height=style.SHORT)
    for colour, (name, rates) in zip(style.SERIES[2:], rivals.items(), strict=False):
        line = {"color": colour, "width": 1}
        chart.add_scatter(x=rates.index, y=rates, name=style.text(name), mode="lines", line=line)
    line = {"color": style.GREY, "width": 3, "shape": "hv"}
    chart.add_scatter(
        x=own.index,
        y=own,
        name="Charged",
        mode="lines+markers" if len(own) < 2 else "lines",
        line=line,
    )
    if len(advised) > 1:
        line = {"color": style.ORANGE, "width": 2, "shape": "hv", "dash": "dot"}
        chart.add_scatter(x=advised.index, y=advised, name="Advised", mode="lines", line=line)
    if advice is not None:
        chart.add_scatter(
            x=[advice["days_before"]],
            y=[advice["recommended"]],
            name="Recommended",
            mode="markers",
            marker={"color": style.ORANGE, "size": 12},
        )
    if len(own) and np.ptp([*own.index, *rivals.index]) < FEW_DAYS:
        chart.update_xaxes(dtick=1)
    return chart.update_layout(hovermode="x unified", showlegend=True).update_yaxes(
        hoverformat=WHOLE
    )


def calendar(table: pd.DataFrame, column: str, label: str, form: str) -> go.Figure:
    """A row per date. A click on a date gives its `name`."""
    reach = np.nan_to_num(table[column].abs().max()) or 1
    signed = {"colorscale": "RdBu", "zmin": -reach, "zmax": reach}
    return style.calendar(
        table["departure_date"],
        table[column],
        f"{label}: %{{text}}",
        text=table[column].map(lambda value: format(value, form), na_action="ignore").fillna(""),
        customdata=table["name"],
        texttemplate="%{text}",
        colorbar={"title": {"text": label, "side": "right"}, "tickformat": form},
        **(signed if form == SIGNED else {"colorscale": "Blues"}),
    )
