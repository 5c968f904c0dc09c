import streamlit as st

from parts import picker, pricing, show
from rmcore.figures.fare_adjustment import class_curves
from rmcore.pricing.fare_adjustment import class_values, fare_ladder

market = picker.pick("bdaf")
top, controls = st.container(), show.controls()
with st.expander("Settings"):
    settings, costs = pricing.settings_controls(market)
estimate, coverage = pricing.estimate_of(market, settings), pricing.coverage_of(market)
view = pricing.view_controls(coverage, controls)
ladder = fare_ladder(market.table("fares"), coverage.offers["price"], costs)
values = class_values(estimate.model, ladder, coverage.points(view))
with top:
    pricing.status(market, estimate)
    show.chart(
        class_curves(values, view.axis, market.class_colours(), market.words), "BDAF by class"
    )
