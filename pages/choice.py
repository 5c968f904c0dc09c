from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from parts import inputs, picker, pin, show
from parts.session import cached
from parts.show import Column, Metric
from rmcore.demand.choice import flows
from rmcore.demand.choice.fit import SHARES, ChoiceFit, fit_choice
from rmcore.demand.choice.market_size import MarketSize, market_size
from rmcore.demand.choice.seasons import MOST
from rmcore.figures import choice as figures
from rmcore.figures.style import class_colours
from rmcore.figures.words import GLOSSARY, count
from rmcore.store.market import Market

METHODS = {"least-squares": "Least squares", "poisson": "Poisson"}
SHARE = "Of all who come to look, the part who buy when everything is open."
FIRST_CHOICE = "Those who would have bought, had everything been open."
POTENTIAL = "All who came to look, whether or not they would ever buy."
PRODUCTS = {
    "product": Column("Product"),
    "first_choice": Column("First-choice demand", show.WHOLE, FIRST_CHOICE),
    "spill": Column("− Spill", show.WHOLE),
    "moved_out": Column(
        "− Recaptured by others", show.WHOLE, "Found it closed and bought another."
    ),
    "moved_in": Column("+ Recaptured from others", show.WHOLE, "Bought it as a second choice."),
    "bookings": Column("= Sales", show.WHOLE),
    "attractiveness": Column("Attractiveness", show.PERCENT, "Its part of all first choices."),
    "utility": Column(
        "Utility", show.TWO_DECIMALS, "The log odds of buying it against not buying."
    ),
}
PERIODS = {
    "cluster": Column("Demand cluster", show.WHOLE, "1 is the quietest."),
    "demand": Column("Potential demand", show.ONE_DECIMAL, POTENTIAL),
    "level": Column("First-choice demand, fitted", show.ONE_DECIMAL, FIRST_CHOICE),
    "first_choice": Column("First-choice demand, from sales", show.ONE_DECIMAL, FIRST_CHOICE),
    "spill": Column("Spill", show.ONE_DECIMAL),
    "moved_in": Column("Recapture", show.ONE_DECIMAL),
    "bookings": Column("Sales", show.WHOLE),
}
PROFILE = {
    "share": Column("Market share", show.PERCENT, SHARE),
    "objective": Column("Sum of squared errors", show.ONE_DECIMAL),
    "potential": Column("Potential demand", show.WHOLE, POTENTIAL),
    "first_choice": Column("First-choice demand", show.WHOLE, FIRST_CHOICE),
    "recapture": Column("Recapture", show.WHOLE, GLOSSARY["Recapture"]),
    "spill": Column("Spill", show.WHOLE, GLOSSARY["Spill"]),
    "recapture_rate": Column("Recapture rate", show.PERCENT),
}
PROGRESS = {
    "seconds": Column("Seconds", show.TWO_DECIMALS),
    "nodes": Column("Regions searched", show.WHOLE),
    "objective": Column("Best fit", show.TWO_DECIMALS),
    "lower_bound": Column("Lower bound", show.TWO_DECIMALS),
    "gap": Column("Gap", show.TWO_DECIMALS),
}
TRIALS = {
    "clusters": Column("Clusters", show.WHOLE),
    "error": Column("Held-out squared error", show.ONE_DECIMAL),
    "eligible": Column("Distinct", show.FLAG, "Whether all its clusters are 15% or more apart."),
}


class ChoiceSettings(NamedTuple):
    clusters: int | None
    shares: tuple[float, float]
    method: str


def settings_controls() -> ChoiceSettings:
    row, panel = show.controls(), inputs.settings()
    help = "Poisson suits sparse counts. It gives each period its own demand, and needs a share."
    method = inputs.switch(panel, "Method", METHODS, "choice_method", help=help)
    counts = {0: "Automatic"} | {number: str(number) for number in range(1, MOST + 1)}
    help = "Periods with about the same demand form a cluster."
    clusters = inputs.select(panel, "Demand clusters", counts, "clusters", help=help)
    look: dict[str, Any] = {
        "format": "%d%%",
        "bind": "query-params",
        "help": SHARE,
        "width": show.WIDE,
    }
    if method == "poisson" or row.toggle(
        "Assume a market share", key="assume_share", bind="query-params"
    ):
        low = high = row.slider("Market share", 1, 99, 50, key="market_share", **look)
    else:
        usual = round(100 * SHARES[0]), round(100 * SHARES[1])
        low, high = row.slider("Market share lies within", 1, 99, usual, key="share_range", **look)
    return ChoiceSettings(clusters or None, (low / 100, high / 100), method)


@cached("Fitting customer choice…")
def fit_of(market: Market, settings: ChoiceSettings) -> tuple[ChoiceFit, MarketSize]:
    fit = fit_choice(
        _table(market),
        clusters=settings.clusters,
        market_share=settings.shares,
        method=settings.method,
    )
    return fit, market_size(fit)


@cached("Searching for a better fit, and proving a bound…")
def proof_of(market: Market, settings: ChoiceSettings, seconds: int) -> ChoiceFit:
    return fit_choice(
        _table(market),
        clusters=settings.clusters,
        market_share=settings.shares,
        prove_seconds=seconds,
    )


def summary(fit: ChoiceFit, size: MarketSize) -> None:
    total = flows.totals(fit)
    spans = size.spans()
    low, high = fit.share_range
    rate = f"{total['recapture_rate']:.0%}"
    if unsure := low < high and not size.determined:
        rate = "{:.0%} to {:.0%}".format(*spans["recapture_rate"])
    if total["refused"]:
        show.answer(f"Of those who found their first choice closed, {rate} bought another product.")
    else:
        show.answer("Every product was always open, so no customer was turned away.")
    values = total.map("{:,.0f}".format)
    if unsure:  # The best fit is then one of many, and may lie at an end of the range.
        values["potential"] = "Cannot be told"
    show.metrics(
        Metric(
            PROFILE[name].label,
            values[name],
            "{:,.0f} to {:,.0f}".format(*spans[name]),
            f"{PROFILE[name].help} The range covers the market shares that fit the data.",
        )
        for name in ("first_choice", "recapture", "spill", "potential")
    )


def caveats(fit: ChoiceFit, size: MarketSize) -> None:
    """How far the market's size is known, and what the fit left out."""
    low, high = fit.share_range
    known = (
        f"The data {'determines' if size.determined else 'cannot determine'} the market's size: "
        f"market shares from {size.low:.0%} to {size.high:.0%} fit about equally well. "
        f"These figures {'use' if low < high else 'assume'} {fit.market_share:.0%}."
    )
    show.note(" ".join([known, *fit.notes]))


def products_charts(market: Market, fit: ChoiceFit) -> None:
    colours = class_colours(market.classes())
    (left, right) = st.columns(2)
    products = flows.by_product(fit, order=list(colours))
    with left:
        show.chart(figures.first_choices(products), "What became of each product's customers")
    with right:
        show.chart(figures.attractiveness(products, colours), "Attractiveness")


def products_table(market: Market, fit: ChoiceFit) -> None:
    products = flows.by_product(fit, order=market.classes())
    show.table(flows.with_total(products), PRODUCTS, "Choice by product")


def seasons_tab(fit: ChoiceFit) -> None:
    periods = flows.by_period(fit)
    left, right = st.columns(2)
    with left:
        show.chart(figures.calendar(periods), "Demand clusters, by first-choice demand per period")
    with right:
        show.chart(figures.demand(periods), "Potential demand against sales")
    dated = pd.api.types.is_datetime64_any_dtype(periods["period"])
    columns = {"period": Column("Period", show.DATE if dated else show.TEXT)} | PERIODS
    show.table(periods.assign(cluster=periods["cluster"] + 1), columns, "Choice by period")


def closure_tab(market: Market, fit: ChoiceFit) -> None:
    colours = class_colours(market.classes())
    table = market.table("fares")
    fares = {} if table is None else table.groupby("fare_class")["fare"].mean().to_dict()
    products = flows.by_product(fit, order=list(colours)).query("bookings > 0")
    names = {str(product): product for product in products["product"]}
    left, right = st.columns([3, 2])
    chosen = right.multiselect(
        "Close these products",
        names,
        list(names)[len(names) // 2],
        key="close",
        bind="query-params",
    )
    pin.setting("Closed", ", ".join(chosen))
    result = flows.close(fit, [names[name] for name in chosen], fares)
    if result.flows.empty:
        left.info("Choose a product to see where its customers would go.")
        return
    items = [
        Metric(
            kind,
            f"{count:,.0f}",
            f"{count / result.displaced:.0%} of {result.displaced:,.0f} bookings",
        )
        for kind, count in result.by_kind.items()
        if count or (kind != flows.SWITCH and pd.notna(result.revenue))
    ]
    if pd.notna(result.revenue):
        items.append(
            Metric(
                "Revenue change",
                market.words.money(result.revenue, "+z,.0f"),
                f"Freed {market.words.seats} stay unsold",
            )
        )
    with left:
        show.chart(
            figures.closure(result, colours),
            "Where their bookings would have gone, over all periods",
        )
    with right:
        for start in range(0, len(items), 2):
            show.metrics(items[start : start + 2])
        if pd.isna(result.revenue):
            show.note("Add a table of fares for all products to see buy-up, buy-down and revenue.")
    columns = {
        "source": Column("Closed"),
        "kind": Column("Outcome"),
        "target": Column("Buys instead"),
        "bookings": Column("Bookings", show.ONE_DECIMAL),
        "revenue": Column("Revenue change", show.MONEY),
    }
    show.table(result.flows, columns, "Closure")


def size_tab(fit: ChoiceFit, size: MarketSize) -> None:
    left, right = st.columns(2)
    with left:
        show.chart(figures.share_fit(size, fit.market_share), "How well each share fits")
    with right:
        show.chart(figures.share_effect(size, fit.market_share), "What the share changes")
    show.table(size.profile, PROFILE, "Market share")


def proof_tab(market: Market, settings: ChoiceSettings, fit: ChoiceFit) -> None:
    if fit.method == "poisson":
        show.note(
            f"The Poisson fit needs no proof: it has one peak, at deviance {fit.objective:,.1f}."
        )
    else:
        left, right = st.columns([3, 2])
        seconds = inputs.switch(right, "Search for", {1: "1 s", 10: "10 s", 60: "60 s"}, "prove")
        proof = proof_of(market, settings._replace(clusters=fit.clusters), seconds)
        shares = " to ".join(f"{share:.0%}" for share in dict.fromkeys(proof.share_range))
        verdict = (
            "The fit is proven best."
            if proof.proven
            else f"The gap is {proof.gap:,.2f}, or {proof.gap / proof.objective:.1%}."
        )
        with left:
            show.chart(figures.progress(proof.progress), "Best fit and lower bound")
        with right:
            show.metrics(
                [
                    Metric("Best fit", f"{proof.objective:,.2f}"),
                    Metric("Lower bound", f"{proof.lower_bound:,.2f}"),
                ]
            )
            show.note(
                f"{verdict} No fit with this many clusters and a market share of {shares} "
                "has a squared error below the bound."
            )
        show.table(proof.progress, PROGRESS, "Proof")
    if len(fit.trials):
        show.note(f"Held-out error chose the number of clusters: {fit.clusters}.")
        show.table(fit.trials, TRIALS, "Number of clusters")


def _table(market: Market) -> pd.DataFrame:
    choices = market.table("choices")
    return market.good_departures if choices is None else choices


market = picker.pick("choice")
settings = settings_controls()
fit, size = fit_of(market, settings)
period = "period" if market.table("choices") is not None else market.words.departure
picker.status(market, f"Totals over {count(len(fit.sales.periods), period)}")
summary(fit, size)
products_charts(market, fit)
caveats(fit, size)
show.tabs(
    "choice_tab",
    {
        "Table": lambda: products_table(market, fit),
        "What if I close": lambda: closure_tab(market, fit),
        "Seasons": lambda: seasons_tab(fit),
        "Market size": lambda: size_tab(fit, size),
        "Fit quality": lambda: proof_tab(market, settings, fit),
    },
)
