import streamlit as st

from parts import inputs, inventory, picker, pricing, show
from parts import simulation as parts
from rmcore.desk.policy_study import Trial
from rmcore.desk.steering import Steering
from rmcore.figures.simulation import gains
from rmcore.inventory.requests import Frictions

market = picker.pick("simulation")
words, facts = market.words, inventory.facts_of(market)
row, by_class = show.controls(), "fare_class" in market.has
if by_class and "price" in market.has:
    by_class = not row.toggle("Compare prices", key="simulate_prices", bind="query-params")
typed_capacity = inputs.capacity(row, market, facts.capacity)
capacity = (facts.capacity or 0) if typed_capacity is None else typed_capacity
frictions = Frictions(
    inventory.buy_down_control(row) if by_class else 0.0,
    inventory.no_show_control(row, facts),
    inputs.percent(
        row,
        "Forecast error %",
        "forecast_error",
        "How far demand typically strays from the model, unknown to the policies.",
    ),
)
picker.status(market, *inventory.capacity_remarks(facts, typed_capacity))
basis = parts.basis(market, by_class=by_class)
panel = inputs.settings()
denied_cost = inventory.denied_cost_control(panel, market)
label = f"{words.departures.capitalize()} to simulate"
departures = inputs.select(panel, label, [100, 500, 2000, 10_000], "draws", 1)
seed = panel.number_input(
    "Seed", 0, 10**6, key="draw_seed", bind="query-params", help="Another seed draws other demand."
)
if not isinstance(basis, Steering) and basis["fare"].isna().any():
    st.info(f"Type each class's net {words.fare} in the side panel, or add them on the Data page.")
    st.stop()

if isinstance(basis, Steering) and not basis.measured(basis.ahead()):
    show.answer(f"The response to {words.price} is not measured here, so no gain is claimed.")
    pricing.caveats(basis, basis.doubts(basis.ahead()))
    st.stop()

trial = Trial(capacity, frictions, denied_cost, departures, seed)
study = parts.study_of(market, basis, trial)
parts.summary(study, words)
show.chart(gains(study.scores, words), "Gain over what was done")
if isinstance(basis, Steering):
    pricing.caveats(basis, [])
inventory.warn_of_caveats(study.demand)
as_it_was = capacity == facts.capacity and frictions == Frictions(no_shows=facts.no_show_rate)
parts.caveat(study, words, as_it_was=as_it_was)

sections = {
    "Table": lambda: parts.results(study, words),
    "Sales mix": lambda: parts.mix(market, study, by_class=by_class),
    "What survives": lambda: parts.survival(market, basis, trial),
}
if by_class:
    sections["Hindsight"] = lambda: parts.hindsight(study, words)
else:
    sections["Bid prices"] = lambda: parts.bid_prices(market, study)
show.tabs("simulation_tab", sections)
