import streamlit as st

from parts import picker, pricing, show
from parts.show import Metric
from rmcore.figures import elasticity as figures
from rmcore.pricing import views

market = picker.pick("elasticity")
words = market.words
top, controls, main = st.container(), show.controls(), st.container()
with st.expander("Settings"):
    settings, costs = pricing.settings_controls(market)

estimate = pricing.estimate_of(market, settings)
model, coverage = estimate.model, pricing.coverage_of(market)
view = pricing.view_controls(coverage, controls)
bid_price, source = pricing.bid_price_control(coverage, view, controls)
surface = views.surface(model, coverage, view, bid_price, costs)
cut = views.price_slice(model, coverage, view, bid_price, costs)
now, best = cut.current, cut.best

with top:
    pricing.status(market, estimate)
    show.answer(
        f"At {view.days_before} {words.days_before}, best {words.price} is {best['price']:,.0f}."
    )
    pricing.warn_if_suspicious(estimate)
    show.metrics(
        [
            Metric(
                f"Optimal {words.price}",
                f"{best['price']:,.0f}",
                f"{best['price_low']:,.0f} to {best['price_high']:,.0f}",
            ),
            Metric(
                f"Current {words.price}",
                f"{now['price']:,.0f}",
                f"Bid price {bid_price:,.0f}, {source}",
            ),
            Metric(
                "Elasticity",
                f"{now['elasticity']:.2f}",
                f"{now['elasticity_low']:.2f} to {now['elasticity_high']:.2f}",
            ),
            Metric(
                "Bookings per day",
                f"{now['demand']:.2f}",
                f"{now['demand_low']:.2f} to {now['demand_high']:.2f}",
            ),
        ]
    )

with main:
    left, right = st.columns([3, 2])
    options = st.container(horizontal=True, vertical_alignment="bottom")
    look = options.segmented_control(
        "View",
        [*figures.CAMERAS, "Contour"],
        default="Corner",
        required=True,
        key="view",
        bind="query-params",
        label_visibility="collapsed",
    )
    percent = options.toggle("Percent of peak", key="percent", bind="query-params")
    with left:
        if look == "Contour":
            show.chart(figures.contour(surface, words, percent=percent), "Demand surface")
        else:
            show.chart(figures.surface_3d(surface, words, look, percent=percent), "Demand surface")
    with right:
        show.chart(figures.price_slice(cut, words), f"Demand and margin at {view.days_before} DbD")
