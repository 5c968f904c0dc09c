import streamlit as st

from parts import inventory, picker, show, simulation
from rmcore.desk.estimates import Estimate
from rmcore.desk.policy_study import Trial
from rmcore.figures.simulation import gains
from rmcore.inventory.policies import bid_price_table
from rmcore.inventory.requests import Frictions

market = picker.pick("simulation")
words, facts = market.words, inventory.facts_of(market)
row, by_class = show.controls(), "fare_class" in market.has
if by_class and "price" in market.has:
    by_class = not row.toggle("Compare prices", key="simulate_prices", bind="query-params")
typed_capacity = inventory.capacity_control(row, facts)
frictions = Frictions(
    inventory.buy_down_control(row) if by_class else 0.0,
    inventory.no_show_control(row, facts),
    inventory.share_control(
        row,
        "Forecast error %",
        "forecast_error",
        "How far demand typically strays from the model, unknown to the policies.",
    ),
)
picker.status(market, *inventory.capacity_remarks(facts, typed_capacity))
main = st.container()
with st.expander("Settings"):
    row = st.container(horizontal=True, vertical_alignment="bottom")
    departures = row.selectbox(
        f"{words.departures.capitalize()} to simulate",
        [100, 500, 2000, 10_000],
        1,
        key="draws",
        bind="query-params",
        width=show.WIDE,
    )
    seed = row.number_input("Seed", 0, 10**6, key="draw_seed", bind="query-params", width=140)
    denied_cost = inventory.denied_cost_control(row, market)

with main:
    capacity = (facts.capacity or 0) if typed_capacity is None else typed_capacity
    trial = Trial(capacity, frictions, denied_cost, departures, seed)
    basis = simulation.basis(market, by_class=by_class)
    if not isinstance(basis, Estimate) and basis["fare"].isna().any():
        st.info("Type each class's net fare in the side panel, or add fares on the Data page.")
        st.stop()
    study = simulation.study_of(market, basis, trial)
    simulation.finding(study, words, basis.model.suspicious if isinstance(basis, Estimate) else [])
    inventory.warn_of_caveats(study.demand)
    show.chart(gains(study.scores, words), "Gain over what was done")
    as_it_was = capacity == facts.capacity and frictions == Frictions(no_shows=facts.no_show_rate)
    simulation.caveat(study, words, as_it_was=as_it_was)
    names = ["Results", "Sales mix", "Hindsight" if by_class else "Bid prices", "What survives"]
    tabs = st.tabs(names, key="simulation_tab", on_change="rerun", bind="query-params")

name, tab = next((name, tab) for name, tab in zip(names, tabs, strict=True) if tab.open)
with tab:
    if name == "Results":
        simulation.results(study, words)
    elif name == "Sales mix":
        simulation.mix(market, study, by_class=by_class)
    elif name == "Hindsight":
        simulation.hindsight(study, words)
    elif name == "Bid prices":
        demand, cabin = study.demand, study.cabin
        seats = max(cabin.authorised, 1)
        inventory.bid_prices(
            bid_price_table(demand, demand.weights(), cabin.fares, seats, 1), words
        )
    else:
        simulation.survival(market, basis, trial)
