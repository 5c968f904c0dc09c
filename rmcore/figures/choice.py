"""Figures of customer choice."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from rmcore.demand.choice.flows import BUY_DOWN, BUY_UP, LOST, SWITCH, Closure
from rmcore.demand.choice.market_size import MarketSize
from rmcore.figures import style
from rmcore.figures.style import BLUE, GREEN, GREY, ORANGE, RED, SHORT, SKY

KIND_COLOURS = {BUY_UP: GREEN, BUY_DOWN: ORANGE, SWITCH: SKY, LOST: RED}


def calendar(periods: pd.DataFrame) -> go.Figure:
    """Weeks across and weekdays down. Periods that are not dates are laid out in their order."""
    periods = periods.assign(place=np.arange(len(periods))).dropna(subset="cluster")
    levels = periods.groupby("cluster")["level"].mean()
    colours = sample_colorscale(style.SCALE, np.linspace(0.25, 0.95, len(levels)).tolist())
    steps = [[(n + end) / len(levels), c] for n, c in enumerate(colours) for end in (0, 1)]
    cluster = periods["cluster"].astype(int)
    hover = "First-choice demand %{customdata:,.1f}"
    look = {
        "colorscale": steps,
        "zmin": -0.5,
        "zmax": len(levels) - 0.5,
        "showscale": False,
        "customdata": periods["level"],
    }
    if (days := _days(periods["period"])) is not None:
        figure = style.calendar(days, cluster, hover, **look)
    else:
        figure = style.figure("Periods in order, down each column", height=SHORT)
        x, y = divmod(periods["place"], max(int(np.sqrt(len(periods) / 3)), 1))
        figure.add_heatmap(
            x=x,
            y=-y,
            z=cluster,
            text=_labels(periods["period"]),
            hovertemplate=f"%{{text}}<br>{hover}<extra></extra>",
            hoverongaps=False,
            xgap=1,
            ygap=1,
            **look,
        )
        figure.update_xaxes(showticklabels=False, showgrid=False, zeroline=False)
        figure.update_yaxes(visible=False)
    for number, (level, colour) in enumerate(zip(levels, colours, strict=True), 1):
        marker = {"color": colour, "symbol": "square", "size": 12}
        name = f"{number}: about {level:,.{0 if level >= 10 else 1}f}"
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name=name)
    fixed = {"itemclick": False, "itemdoubleclick": False}
    return figure.update_layout(showlegend=True, legend=fixed)


def demand(periods: pd.DataFrame) -> go.Figure:
    """Sales, under those who would buy with everything open, under all who came to look."""
    days = _days(periods["period"])
    x = _labels(periods["period"]) if days is None else days
    figure = style.figure("Period" if days is None else "Date", "Bookings per period", height=SHORT)
    figure.add_scatter(
        x=x,
        y=periods["bookings"],
        name="Sales",
        mode="lines",
        line={"color": GREY, "width": 1},
        fill="tozeroy",
        fillcolor=style.OBSERVED,
    )
    size = 6 if len(periods) < 100 else 3
    figure.add_scatter(
        x=x,
        y=periods["level"],
        name="First-choice demand",
        mode="markers",
        marker={"color": BLUE, "size": size},
    )
    figure.add_scatter(
        x=x,
        y=periods["demand"],
        name="Potential demand",
        mode="markers",
        marker={"color": ORANGE, "size": size, "symbol": "diamond"},
    )
    if days is None:
        figure.update_xaxes(type="category", nticks=12)
    if periods["demand"].sum() > 4 * periods["level"].sum():  # It would flatten the other two.
        figure.update_yaxes(
            type="log",
            dtick="D2",
            minorloglabels="complete",
            tickformat=",~f",
            title="Bookings per period (log scale)",
        )
    return figure.update_layout(hovermode="x unified").update_yaxes(hoverformat=",.1f")


def attractiveness(products: pd.DataFrame, colours: Mapping[str, str]) -> go.Figure:
    names = _labels(products["product"])
    part = products["attractiveness"]
    figure = _by_product("Share of first choices, with 95% interval", products)
    figure.add_bar(
        x=part,
        y=names,
        orientation="h",
        marker_color=[colours.get(str(name), BLUE) for name in products["product"]],
        error_x=style.whiskers(part, products["low"], products["high"]),
        hovertemplate="%{y}: %{x:.1%}<extra></extra>",
    )
    return figure.update_xaxes(tickformat=".0%").update_yaxes(type="category", autorange="reversed")


def first_choices(products: pd.DataFrame) -> go.Figure:
    """What became of the customers who wanted each product."""
    rows = products.set_index("product")
    parts = {
        "Bought it": rows["bookings"] - rows["moved_in"],
        "Recapture": rows["moved_out"],
        "Spill": rows["spill"],
    }
    colours = dict(zip(parts, (style.OBSERVED, SKY, RED), strict=True))
    figure = _by_product("First-choice demand (bookings)", products)
    style.stack(figure, pd.DataFrame(parts), colours, across=True)
    return figure.update_xaxes(hoverformat=",.0f")


def closure(result: Closure, colours: Mapping[str, str]) -> go.Figure:
    """From the closed products, by way of buy-up or buy-down, to the open ones; or lost."""
    flows = result.flows.astype({"source": str})
    moved = flows[flows["kind"] != LOST].astype({"target": str})
    links = pd.concat(
        [
            flows.groupby(["source", "kind"])["bookings"].sum(),
            moved.groupby(["kind", "target"])["bookings"].sum(),
        ]
    )
    out = flows.groupby("source")["bookings"].sum()
    kinds, into = flows.groupby("kind")["bookings"].sum(), moved.groupby("target")["bookings"].sum()
    # A node is a column and a name, so that a product may be called "Lost".
    nodes = pd.concat([out, kinds, into], keys=range(3))
    column = (np.arange(len(links)) >= flows.groupby(["source", "kind"]).ngroups).astype(int)
    ends = [
        [(c + end, pair[end]) for c, pair in zip(column, links.index, strict=True)]
        for end in (0, 1)
    ]
    sankey = go.Sankey(
        node={
            "label": [f"{style.text(name)}: {value:,.0f}" for (_, name), value in nodes.items()],
            "color": [KIND_COLOURS[n] if c == 1 else colours.get(n, GREY) for c, n in nodes.index],
            "line": {"width": 0},
            "pad": 16,
        },
        link={
            "source": nodes.index.get_indexer(ends[0]),
            "target": nodes.index.get_indexer(ends[1]),
            "value": links.to_numpy(),
            "color": [
                style.faded(KIND_COLOURS[pair[1 - c]], 0.35)
                for c, pair in zip(column, links.index, strict=True)
            ],
        },
        valueformat=",.1f",
        textfont={"shadow": "none", "size": 13},
    )
    return (
        style.figure(height=SHORT)
        .add_trace(sankey)
        .update_xaxes(visible=False)
        .update_yaxes(visible=False)
    )


def share_fit(size: MarketSize, share: float) -> go.Figure:
    figure = _by_share("Sum of squared errors", size, share)
    figure.add_scatter(
        x=size.profile["share"], y=size.profile["objective"], name="Best fit", line_color=BLUE
    )
    line = {"color": GREY, "dash": "dash"}
    ends = size.profile["share"].iloc[[0, -1]]
    return figure.add_scatter(
        x=ends, y=[size.limit] * 2, name="About as good, up to here", mode="lines", line=line
    )


def share_effect(size: MarketSize, share: float) -> go.Figure:
    figure = _by_share("Bookings, all periods", size, share)
    for column, name, colour, dash in (
        ("first_choice", "First-choice demand", BLUE, "solid"),
        ("spill", "Spill", RED, "dash"),
        ("recapture", "Recapture", SKY, "dot"),
    ):
        line = {"color": colour, "dash": dash}
        figure.add_scatter(
            x=size.profile["share"], y=size.profile[column], name=name, mode="lines", line=line
        )
    return figure.update_yaxes(rangemode="tozero")


def progress(rounds: pd.DataFrame) -> go.Figure:
    """The best fit and the bound against time, with the gap between them shaded."""
    figure = style.figure("Seconds (log scale)", "Sum of squared errors", height=SHORT)
    for column, name, colour, fill in (
        ("lower_bound", "Lower bound", ORANGE, "none"),
        ("objective", "Best fit", BLUE, "tonexty"),
    ):
        figure.add_scatter(
            x=rounds["seconds"],
            y=rounds[column],
            name=name,
            mode="lines" if len(rounds) > 1 else "markers",
            line={"color": colour, "shape": "hv"},
            fill=fill,
            fillcolor=style.faded(GREY),
        )
    return figure.update_xaxes(type="log", dtick="D2", minorloglabels="complete").update_yaxes(
        rangemode="tozero"
    )


def _by_product(x: str, products: pd.DataFrame) -> go.Figure:
    return style.figure(x, height=max(300, 24 * len(products) + 80))


def _by_share(y: str, size: MarketSize, share: float) -> go.Figure:
    figure = style.figure("Market share (shaded: fits the data)", y, height=SHORT)
    figure.add_vrect(size.low, size.high, fillcolor=style.faded(GREY, 0.15), line_width=0)
    figure.add_vline(
        share,
        line_color=ORANGE,
        annotation_text="In use",
        annotation_position="top left" if share > 0.5 else "top right",
    )
    return figure.update_xaxes(tickformat=".0%")


def _labels(values: pd.Series) -> list[str]:
    return [style.text(value).removesuffix(" 00:00:00") for value in values]


def _days(periods: pd.Series) -> pd.Series | None:
    """The periods as dates, if each is a day of its own."""
    days = pd.to_datetime(
        pd.Series(_labels(periods), periods.index), format="%Y-%m-%d", errors="coerce"
    )
    return days if days.notna().all() else None
