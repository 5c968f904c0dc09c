from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from parts import compare, decide, inputs, picker, pricing, show
from parts.pricing import Viewpoint
from parts.session import cached
from parts.show import MONEY, TWO_DECIMALS, Column, Metric
from rmcore.advice.sensitivity import AdvisedCurve
from rmcore.desk import estimation
from rmcore.figures import diagnostics as diagnostic_figures
from rmcore.figures import elasticity as figures
from rmcore.pricing.elasticity import diagnostics, views
from rmcore.pricing.elasticity.demand_curve import DemandCurve
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.pricing.elasticity.suspicion import finding
from rmcore.store.decisions import BAD_DATA
from rmcore.store.estimates import ModelSettings
from rmcore.store.market import Market
from rmcore.tables.days import clock
from rmcore.tables.schema import WEEKDAYS


def summary(viewpoint: Viewpoint, cut: views.Slice) -> None:
    words = viewpoint.market.words
    now = cut.current
    show.answer(_finding(viewpoint, cut))
    bid = f"Bid price {words.money(viewpoint.bid_price)}, {viewpoint.bid_source}"
    current = f"The {words.price} offered at this point, or else the usual one at this DbD."
    amount = words.money if viewpoint.advice is None else words.to_charge
    like = f"Of a {words.departure} like this one, at its usual pace."
    interval = show.span(now, "elasticity", ".2f") if viewpoint.measured else "Assumed"
    show.metrics(
        [
            *_best_price(viewpoint, cut.best),
            Metric(f"Current {words.price}", amount(now["price"]), bid, current),
            Metric("Elasticity", f"{now['elasticity']:.2f}", interval),
            Metric(
                "Bookings per day", f"{now['demand']:.2f}", show.span(now, "demand", ".2f"), like
            ),
        ]
    )


def _best_price(viewpoint: Viewpoint, best: pd.Series) -> list[Metric]:
    """The advice for a departure as it stands, or else the optimum, where that is measured."""
    words = viewpoint.market.words
    price = words.price
    reach = "The edge of the range known" if best["at_limit"] else show.span(best, "price", ",.0f")
    if (advice := viewpoint.advice) is not None:
        detail = (
            f"Optimum {words.money(advice['optimal'])}"
            if viewpoint.measured
            else "Assumed sensitivity"
        )
        tip = "As on the Prices page: the optimum within a step, if the change is worth making."
        return [Metric(f"Recommended {price}", words.to_charge(advice["recommended"]), detail, tip)]
    tip = f"Maximises the margin, near the {price}s known. Ranges are 95% intervals."
    return (
        [Metric(f"Optimal {price}", words.money(best["price"]), reach, tip)]
        if viewpoint.measured
        else []
    )


def _finding(viewpoint: Viewpoint, cut: views.Slice) -> str:
    words = viewpoint.market.words
    price = words.price
    now = cut.current
    best = cut.best
    where = viewpoint.when.capitalize()
    if not viewpoint.measured:
        why = finding(viewpoint.doubts[0]) if viewpoint.doubts else "It was set by a decision."
        return f"The response to {price} is assumed here, not measured. {why}"
    if (advice := viewpoint.advice) is not None:
        return f"{advice['name']}. {advice['reason']}"
    if best["margin"] <= 0:
        return f"{where}, no {price} offered so far covers the bid price: close the sale."
    if views.vague(best):
        return (
            f"{where}, the data only places the best {price} from "
            f"{show.span(best, 'price', ',.0f')}. The current one is {words.money(now['price'])}."
        )
    if best["price_low"] <= now["price"] <= best["price_high"] or cut.gain < best["margin"] / 1000:
        return f"{where}, the current {price} of {words.money(now['price'])} is about right."
    return (
        f"{where}, {words.money(best['price'])} is the best {price}: it earns "
        f"{words.money(cut.gain, ',.1f')} a day more than the current {words.money(now['price'])}."
    )


@st.fragment
def charts(
    viewpoint: Viewpoint, curve: AdvisedCurve, best: pd.DataFrame, sliced: go.Figure
) -> None:
    """The surface and its slice. A change of view leaves the rest of the page alone."""
    words = viewpoint.market.words
    left, right = st.columns([4, 3])
    row = st.container(horizontal=True, vertical_alignment="center")
    look = row.segmented_control(
        "View",
        [*figures.CAMERAS, "Contour"],
        default="Corner",
        required=True,
        key="view",
        bind="query-params",
        label_visibility="collapsed",
    )
    percent = row.toggle("Percent of peak", key="percent", bind="query-params")
    surface = views.surface(curve, curve.usual, best, viewpoint.view.axis, whole=look == "Contour")
    covers = f"It covers the {words.price}s that were offered."
    if not best["price"].between(*surface.offered).all():
        covers += " Where the optimal line leaves it, the model goes beyond them."
    row.caption(covers)
    with left:
        if look == "Contour":
            show.chart(figures.contour(surface, words, percent=percent), "Demand surface")
        else:
            show.chart(figures.surface_3d(surface, words, look, percent=percent), "Demand surface")
    with right:
        show.chart(sliced, f"Demand and margin {viewpoint.when}")


def table(viewpoint: Viewpoint, best: pd.DataFrame) -> None:
    price = viewpoint.market.words.price
    columns = {
        viewpoint.view.axis: pricing.AXIS_COLUMNS[viewpoint.view.axis],
        "price": Column(
            f"Optimal {price}" if viewpoint.measured else f"Optimal {price}, if so assumed", MONEY
        ),
        "price_low": Column("From", MONEY, "The low end of the 95% range."),
        "price_high": Column("To", MONEY, "The high end of the 95% range."),
        "at_limit": Column(f"At the edge of {price}s seen", show.FLAG),
        "demand": Column("Bookings per day", TWO_DECIMALS),
        "elasticity": Column("Elasticity", TWO_DECIMALS),
    }
    best = best.assign(assigned=viewpoint.advisor.assigned(best))
    show.table(best, columns | pricing.ASSIGNED, f"Optimal {price}s", height=280)


def booking_weekday_control(curve: AdvisedCurve) -> AdvisedCurve:
    if not curve.covariates.booking_weekday:
        return curve
    days = {None: "An average day"} | {name: name for name in WEEKDAYS}
    tip = "The weekday on which customers book. It changes how many come, not the best price."
    weekday = inputs.select(show.controls(), "Booked on", days, "booked_on", help=tip)
    return curve.booked_on(weekday) if weekday else curve


def time_and_date(viewpoint: Viewpoint, curve: AdvisedCurve) -> None:
    words, view = viewpoint.market.words, viewpoint.view
    label = words.price.capitalize()
    current = viewpoint.current_price
    typed = inputs.amount(st.container(), label, "fixed_price", f"{round(current, 2):,g}")
    price = current if typed is None else typed
    demand = views.timetable(curve, viewpoint.coverage, view, price)
    title = f"Demand at {words.to_charge(round(price, 2))}, {view.days_before} {words.days_before}"
    show.chart(figures.timetable(demand, words), title)
    if not curve.price.low <= price <= curve.price.high:
        show.warning(f"That {words.price} lies beyond those offered, so the data cannot back this.")
    table = demand.rename(index=clock).T.rename_axis(index="Date", columns=None).reset_index()
    show.downloads(table, "Demand by time and date")


def side_by_side(viewpoints: Mapping[str, Viewpoint], title: str) -> None:
    """The optimal price and the price sensitivity of each viewpoint, at the same bid price."""
    tables = {
        name: _profile(viewpoint, viewpoint.advisor.curve) for name, viewpoint in viewpoints.items()
    }
    _draw_profiles(next(iter(viewpoints.values())), tables, title)


def _fits_side_by_side(viewpoint: Viewpoint, fits: Mapping[str, DemandCurve], title: str) -> None:
    """The same for fits as they are, whatever is assumed or decided."""
    _draw_profiles(viewpoint, {name: _profile(viewpoint, fit) for name, fit in fits.items()}, title)


def _profile(viewpoint: Viewpoint, curve: DemandCurve) -> pd.DataFrame:
    return views.profile(
        curve, viewpoint.coverage, viewpoint.view, viewpoint.bid_price, viewpoint.advisor.costs
    )


def _draw_profiles(viewpoint: Viewpoint, tables: dict[str, pd.DataFrame], title: str) -> None:
    axis, words = viewpoint.view.axis, viewpoint.market.words
    left, right = st.columns(2)
    with left:
        show.chart(figures.sensitivity(tables, axis, words), f"Price sensitivity: {title}")
    with right:
        show.chart(figures.optimal_prices(tables, axis, words), f"Optimal {words.price}: {title}")


def stages(viewpoint: Viewpoint) -> None:
    model = viewpoint.advisor.require_model()
    if (instrument := model.instrument) is None:
        st.info("Two stages need bid prices that vary, and the Two stages setting switched on.")
        return
    p = instrument.endogeneity_p
    verdict = "Not tested" if p is None else "Yes" if p < 0.05 else "No evidence"
    show.metrics(
        [
            Metric("Instrument strength (F)", f"{instrument.f_statistic:,.0f}", "Weak below 10"),
            Metric("Price variation it explains", f"{instrument.partial_r2:.0%}", "Given the rest"),
            Metric(
                "Do prices follow demand?",
                verdict,
                None if p is None else f"p = {max(p, 0.001):.3f} or less",
            ),
        ]
    )
    if instrument.fault:
        show.warning(f"{instrument.fault} One stage was used.")
    show.note(
        "The bid price is a valid instrument only if it does not react to the same surprises in "
        "demand as the price does. One that rises with the departure's own sales is not used."
    )
    if model.one_stage:
        fits = {"Two stages": model, "One stage": model.one_stage}
        _fits_side_by_side(viewpoint, fits, "one and two stages")


def diagnose(viewpoint: Viewpoint) -> None:
    model = viewpoint.advisor.require_model()
    words = viewpoint.market.words
    show.metrics(
        [
            _mean_elasticity("Average elasticity", model),
            Metric(
                "Dispersion",
                f"{model.dispersion:.2f}",
                "1 for Poisson counts",
                "How much more bookings vary than pure chance would make them.",
            ),
            Metric(
                f"Spread of {words.departure} levels",
                f"{model.level_shape**-0.5:.0%}",
                "Beyond the calendar",
                f"How much demand differs between {words.departures} that look alike.",
            ),
            Metric(
                "Held-out gain",
                f"{model.held_out_gain:.1%}",
                "Over the average booking curve",
                f"The deviance explained a day ahead, on unseen {words.departures}.",
            ),
        ]
    )
    terms = diagnostics.terms(model)
    terms["name"] = [diagnostic_figures.term_name(term, words) for term in terms["term"]]
    left, right = st.columns(2)
    with left:
        name = st.selectbox("Term", terms["name"], key="term", bind="query-params", width=360)
        effect = diagnostics.term_effect(
            model, viewpoint.coverage, terms.set_index("name")["term"][name]
        )
        show.chart(diagnostic_figures.term(effect, words), f"Effect of {name.lower()}")
    with right:
        used = Column("Degrees of freedom", show.ONE_DECIMAL, "Near 0 where the term dropped out.")
        show.table(
            terms, {"name": Column("Term"), "used": used, "size": Column("Of", show.WHOLE)}, "Terms"
        )
    curve, scatter, density = st.columns(3)
    with curve:
        show.chart(diagnostic_figures.booking_curve(model, words), "Fit by DbD")
    with scatter:
        show.chart(diagnostic_figures.departures(model), f"Fit by {words.departure}")
    with density:
        show.chart(
            diagnostic_figures.density(diagnostics.density(viewpoint.coverage), words),
            "Where the data lies",
        )


def bad_data(viewpoint: Viewpoint) -> None:
    now = viewpoint.advisor.require_model()

    def preview(market: Market) -> None:
        model = _refitted(market, viewpoint.settings)
        show.metrics(
            [
                _mean_elasticity("Average elasticity now", now),
                _mean_elasticity("Without these dates", model),
            ]
        )
        _fits_side_by_side(viewpoint, {"Now": now, "Without these dates": model}, "bad data")

    if left_out := viewpoint.market.decided(*BAD_DATA):
        everything = _refitted(replace(viewpoint.market, decisions=()), viewpoint.settings)
        show.note(
            f"In force: {'; '.join(map(str, left_out))}. That moved the average elasticity from "
            f"{everything.elasticity:.2f} to {now.elasticity:.2f}."
        )
    decide.bad_data(viewpoint.market, preview)


def assignment(viewpoint: Viewpoint) -> None:
    def preview(after: Market) -> None:
        decision = after.decisions[-1]
        view = viewpoint.coverage.within(viewpoint.view, decision.first, decision.last)
        advisor = pricing.advisor_of(
            after, viewpoint.settings, viewpoint.advisor.costs, fitted=True
        )
        viewpoints = {
            "Now": replace(viewpoint, view=view),
            "Assigned": replace(viewpoint, advisor=advisor, view=view),
        }
        if doubts := viewpoints["Assigned"].doubts:
            show.warning(*doubts)
        side_by_side(viewpoints, "assignment")

    decide.sensitivity(viewpoint.market, preview)


def flag(viewpoint: Viewpoint) -> None:
    basis = "this market's estimate" if viewpoint.advisor.reasons else "an assumed sensitivity"
    sentence = f"Prices will be advised from {basis}."
    decide.form(
        viewpoint.market, "flag", viewpoint.advisor.flag_change, lambda _: show.note(sentence)
    )


@cached("Estimating for the comparison…", 4)
def _refitted(market: Market, settings: ModelSettings) -> ElasticityModel:
    return estimation.fit(market, settings)


def _mean_elasticity(label: str, model: ElasticityModel) -> Metric:
    return Metric(
        label, f"{model.elasticity:.2f}", "{:.2f} to {:.2f}".format(*model.elasticity_interval)
    )


market = picker.pick("elasticity")
viewpoint = pricing.viewpoint_of(market)
words = market.words
curve = booking_weekday_control(viewpoint.advisor.curve)
setting = (
    curve,
    viewpoint.coverage,
    viewpoint.view,
    viewpoint.bid_price,
    viewpoint.advisor.costs,
)
best = views.profile(*setting)
cut = views.price_slice(*setting, viewpoint.current_price)
summary(viewpoint, cut)
# An alert leads straight to the form that deals with it.
tabs_place = st.container() if "alert" in st.query_params else None

charts(viewpoint, curve, best, figures.price_slice(cut, words))
if viewpoint.departure is not None:
    pricing.departure_note(viewpoint.departure, words)
pricing.caveats(viewpoint.advisor, viewpoint.doubts)


def comparison() -> None:
    if viewpoints := compare.choose(viewpoint):
        side_by_side(viewpoints, "compared")


sections = {"Table": lambda: table(viewpoint, best)}
if {"departure_time", "departure_date"} <= set(viewpoint.coverage.axes):
    sections["Time and date"] = lambda: time_and_date(viewpoint, curve)
sections |= {
    "Compare": comparison,
    "Diagnostics": lambda: diagnose(viewpoint),
    "Two stages": lambda: stages(viewpoint),
    "Bad data": lambda: bad_data(viewpoint),
    "Assignment": lambda: assignment(viewpoint),
    "Flag": lambda: flag(viewpoint),
}
with tabs_place or st.container():
    show.tabs("elasticity_tab", sections)
