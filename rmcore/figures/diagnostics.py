"""What the demand model has learnt, and how well it fits."""

import pandas as pd
import plotly.graph_objects as go

from rmcore.figures.style import BLUE, GREY, SERIES, band, dbd_figure, faded, figure, text
from rmcore.figures.words import Words
from rmcore.pricing.elasticity.diagnostics import MONDAY, STEP, TermEffect
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.tables.days import clock

HEIGHT = 300


def term_name(term: str, words: Words) -> str:
    names = {
        "days_before": words.days_before,
        "day_of_year": "season",
        "price": words.price,
        "price shape": f"bend in {words.price}",
        "residual": f"unexplained {words.price}",
    }
    return " × ".join(
        names.get(part, part.replace("_", " ")) for part in term.split(" × ")
    ).capitalize()


def term(effect: TermEffect, words: Words) -> go.Figure:
    title = (
        f"Change in demand for a {STEP:.0%} rise in {words.price}"
        if effect.per_step
        else "Change in demand"
    )
    chart = figure(term_name(effect.along, words), title, height=340)
    table = effect.table
    if "day_of_year" in table:
        table = table.assign(day_of_year=MONDAY + pd.to_timedelta(table["day_of_year"], unit="D"))
    lines = table.groupby(effect.across, sort=False) if effect.across else [("", table)]
    for (level, rows), colour in zip(lines, SERIES, strict=False):
        x = rows[effect.along]
        name = _level(effect.across, level)
        if x.dtype.kind == "O":
            bars = {
                "array": rows["high"] - rows["effect"],
                "arrayminus": rows["effect"] - rows["low"],
            }
            marks = {
                "mode": "markers",
                "marker": {"color": colour, "size": 9},
                "error_y": bars | {"color": colour},
            }
            chart.add_scatter(x=x.map(text), y=rows["effect"], name=name, **marks)
        else:
            chart.add_trace(band(x, rows["low"], rows["high"], colour))
            chart.add_scatter(x=x, y=rows["effect"], mode="lines", line_color=colour, name=name)
    axes = {"days_before": {"autorange": "reversed"}, "day_of_year": {"tickformat": "%b"}}
    chart.update_xaxes(axes.get(effect.along, {})).update_yaxes(tickformat="+.1~%")
    return chart.update_layout(showlegend=bool(effect.across))


def booking_curve(model: ElasticityModel, words: Words) -> go.Figure:
    curve = model.by_days_before
    chart = dbd_figure(words, "Bookings per day", height=HEIGHT)
    days = curve["days_before"]
    chart.add_scatter(
        x=days, y=curve["observed"], mode="markers", marker_color=GREY, name="Observed"
    )
    return chart.add_scatter(
        x=days, y=curve["fitted"], mode="lines", line_color=BLUE, name="Fitted"
    )


def departures(model: ElasticityModel) -> go.Figure:
    every = 1 + len(model.by_departure["fitted"]) // 3000
    fitted, observed = (model.by_departure[name][::every] for name in ("fitted", "observed"))
    chart = figure("Fitted bookings", "Observed bookings", height=HEIGHT)
    ends = [0, fitted.max()]
    chart.add_scatter(
        x=fitted, y=observed, mode="markers", marker={"color": faded(BLUE, 0.4), "size": 4}
    )
    chart.add_scatter(x=ends, y=ends, mode="lines", line={"color": GREY, "dash": "dash"})
    return chart.update_layout(showlegend=False)


def density(counts: pd.DataFrame, words: Words) -> go.Figure:
    return dbd_figure(
        words, words.in_currency(words.price.capitalize()), height=HEIGHT
    ).add_heatmap(
        x=counts.columns,
        y=counts.index,
        z=counts.where(counts > 0),
        colorscale=[faded(BLUE, 0.15), BLUE],
        colorbar={"title": {"text": "Snapshots", "side": "right"}, "thickness": 10},
        hovertemplate="%{z:,} snapshots<extra></extra>",
    )


def _level(covariate: str | None, level: object) -> str:
    if isinstance(level, pd.Timestamp):
        return f"{level:%b}"
    if isinstance(level, float):
        return clock(level) if covariate == "departure_time" else f"{level:.0f} DbD"
    return text(level)
