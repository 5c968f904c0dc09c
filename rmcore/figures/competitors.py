"""Rivals' effects on pickup, their rates, and the regressions laid out side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rmcore.figures import style
from rmcore.figures.style import BLUE, GREEN, GREY, ORANGE, SERIES, SHORT, faded, figure, text
from rmcore.figures.words import Words
from rmcore.pricing.competitors.rate_effects import OWN, UNBOUNDED
from rmcore.pricing.competitors.regression import COMPETITOR, NO_EVIDENCE, UNKNOWN

MARKS = {
    COMPETITOR: (ORANGE, "diamond"),
    NO_EVIDENCE: (GREY, "circle"),
    OWN: (BLUE, "square"),
}
MOST_NAMES = 16  # On one axis.
WIDEST_EFFECT = 3.0


def in_words(effects: pd.DataFrame, step: str) -> list[str]:
    """Such as "When Park Hotel charges 10 EUR more, your pickup rises 3.5% (1.4 to 5.6)."."""
    sentences = []
    for row in effects.itertuples():
        sentence = ""
        if row.verdict != UNKNOWN:
            who = "you charge" if row.verdict == OWN else f"{row.hotel} charges"
            way, sign = ("rises", 100) if row.effect >= 0 else ("falls", -100)
            low, high = sorted((sign * row.low, sign * row.high))
            span = f"{low:.1f} to {high:.1f}"
            sentence = (
                f"When {who} {step} more, your pickup {way} {abs(row.effect):.1%} ({span})."
                if row.high <= UNBOUNDED
                else "There is too little pickup to bound its effect."
            )
        sentences.append(f"{sentence} {row.reason}".strip())
    return sentences


def forest(effects: pd.DataFrame, step: str) -> go.Figure:
    """Each hotel's effect with its 95% interval."""
    rows = effects.dropna(subset="effect").reset_index(drop=True)
    title = f"Change in your pickup when it charges {step} more (%), with 95% interval"
    chart = style.rows_figure(title, rows["hotel"])
    for verdict, group in rows.groupby("verdict", sort=False):
        colour, symbol = MARKS[verdict]
        effect, low, high = (
            100 * group[c].clip(upper=WIDEST_EFFECT) for c in ("effect", "low", "high")
        )
        chart.add_scatter(
            x=effect,
            y=group.index,
            error_x=style.whiskers(effect, low, high, colour),
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 12},
            name=verdict,
            text=group["hotel"].map(text),
            hovertemplate="%{text}: %{x:+.1f}%<extra></extra>",
        )
    chart.add_vline(0, line={"color": GREY, "width": 1})
    return chart.update_layout(showlegend=True)


def hotel_colours(hotels: list[str]) -> dict[str, str]:
    return dict(zip(hotels, SERIES, strict=False))


def rates_by_days_before(
    rates: pd.DataFrame, colours: Mapping[str, str], words: Words
) -> go.Figure:
    """One line for each hotel that has a colour. A gap in its rates is a gap in its line."""
    chart = style.dbd_figure(words, words.in_currency(words.price.capitalize()), height=SHORT)
    for hotel, colour in colours.items():
        if hotel in rates:
            chart.add_scatter(
                x=rates.index,
                y=rates[hotel],
                mode="lines+markers",
                marker={"color": colour, "size": 5},
                name=text(hotel),
                hovertemplate="%{y:,.0f} at %{x} DbD",
            )
    return chart.update_layout(showlegend=True)


def rate_boxes(spread: pd.DataFrame, colours: Mapping[str, str], words: Words) -> go.Figure:
    """Box plots from lowest to highest rate. Too many hotels to name are ranked instead."""
    if len(spread) > MOST_NAMES:
        chart = figure(
            "Cheapest first", words.in_currency("Median, with lowest and highest"), height=SHORT
        )
        median = spread["median"]
        reach = style.whiskers(median, spread["lowest"], spread["highest"], faded(BLUE, 0.4))
        chart.add_scatter(
            x=spread.index + 1,
            y=median,
            error_y=reach | {"width": 0},
            mode="markers",
            marker={"color": BLUE, "size": 5},
            text=spread["hotel"].map(text),
            hovertemplate="%{text}: %{y:,.0f}<extra></extra>",
        )
        return chart.update_yaxes(type="log", dtick="D2", tickformat=",.0f")
    chart = style.rows_figure(
        words.in_currency(words.price.capitalize()), spread["hotel"], least=SHORT
    )
    for row in spread.itertuples():
        chart.add_box(
            y=[row.Index],
            lowerfence=[row.lowest],
            q1=[row.lower_quartile],
            median=[row.median],
            q3=[row.upper_quartile],
            upperfence=[row.highest],
            orientation="h",
            marker_color=colours.get(row.hotel, GREY),
            name=text(row.hotel),
            hoverinfo="x",
        )
    return chart.update_layout(showlegend=False)


def pickup_by_days_before(pickup: pd.Series, words: Words) -> go.Figure:
    chart = style.dbd_figure(words, f"{words.seats.capitalize()} booked per day", height=SHORT)
    hover = "%{y:.1f} at %{x} DbD<extra></extra>"
    return chart.add_bar(x=pickup.index, y=pickup, marker_color=style.OBSERVED, hovertemplate=hover)


def what_if(curve: pd.DataFrame, hotel: str, move: float, *, own: bool) -> go.Figure:
    """Changes against one hotel's move. A rival's moves pickup and revenue alike."""
    chart = figure(f"Move in the rate of {text(hotel)}", "Change (%)", height=SHORT)
    lines = [("pickup", BLUE), ("revenue", GREEN)]
    for name, colour in lines if own else lines[1:]:
        change, low, high = (100 * curve[f"{name}_change{end}"] for end in ("", "_low", "_high"))
        chart.add_trace(style.band(curve["move"], low, high, colour))
        dotted = {"color": faded(colour, 0.6), "dash": "dot"}
        chart.add_scatter(
            x=curve["move"], y=change, line=dotted, showlegend=False, hoverinfo="skip"
        )
        chart.add_scatter(
            x=curve["move"],
            y=change.where(curve["seen"]),
            line={"color": colour, "width": 3},
            name=name.capitalize(),
            hovertemplate="%{y:+.1f}% at %{x:+,.0f}",
        )
    chart.add_vline(move, line={"color": ORANGE, "width": 2}, name="Your what-if", showlegend=True)
    return chart.update_traces(mode="lines")


def regression_table(comparison: pd.DataFrame, step: float) -> tuple[pd.DataFrame, list[str]]:
    """One family's fits as in Sunami (2015), Table 2.2: the cells, and the columns' headings.

    The columns are numbered, because a hotel may have the name of any other heading.
    """
    terms = list(dict.fromkeys(zip(comparison["term"], comparison["rate"], strict=True)))
    terms.sort(key=lambda term: {("Constant", False): 0, ("DbD", False): 2}.get(term, 1))
    lines = []
    for statistic, rows in comparison.groupby("statistic", sort=False):
        cells = {
            (row.term, row.rate): (
                f"{row.estimate * (step if row.rate else 1):.4f}{stars(row.p_value)}",
                f"{row.z:.2f}",
                p_value(row.p_value),
            )
            for row in rows.itertuples()
        }
        fit = rows.iloc[0]
        summary = (
            f"AIC {fit.aic:,.1f}" + (" · best fit" if fit.best else ""),
            f"Residual deviance {fit.deviance:,.1f} on {fit.df:,} df",
            f"Over-dispersion p {p_value(fit.overdispersion_p)}"
            + (f", α {fit.alpha:.3f}" if fit.alpha else "")
            + (", so Poisson" if fit.family == "nb2" and not fit.alpha else ""),
        )
        for line, label in enumerate(("Estimate", "z", "p")):
            values = [cells[term][line] if term in cells else "–" for term in terms]
            lines.append(["" if line else statistic, label, *values, summary[line]])
    headings = ["Statistic", "", *(name for name, _ in terms), "Fit"]
    return pd.DataFrame(lines).rename(columns=str), headings


def stars(p: float) -> str:
    return "*" * int(np.sum(p < np.array([0.05, 0.01, 0.001])))


def p_value(p: float) -> str:
    return "< 0.0001" if p < 0.0001 else f"{p:.4f}"
