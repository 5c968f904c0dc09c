import streamlit as st

from parts import choice, picker, show

market = picker.pick("choice")
main = st.container()
settings = choice.settings_controls(st.expander("Settings"))

with main:
    fit, size = choice.fit_of(market, settings)
    picker.status(market)
    choice.headline(fit, size)
    labels = ["Seasons", "Products", "What if I close", "Market size", "Fit quality"]
    seasons, products, closure, shares, quality = st.tabs(
        labels, key="choice_view", on_change="rerun", bind="query-params"
    )
    if seasons.open:
        with seasons:
            choice.seasons_tab(fit)
    if products.open:
        with products:
            choice.products_tab(market, fit)
    if closure.open:
        with closure:
            choice.closure_tab(market, fit)
    if shares.open:
        with shares:
            choice.size_tab(fit, size)
    if quality.open:
        with quality:
            choice.proof_tab(market, settings, fit)

for note in fit.notes:
    with st.sidebar:
        show.note(note)
