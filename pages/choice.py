from collections.abc import Callable

import streamlit as st

from parts import choice, picker, show

market = picker.pick("choice")
main = st.container()
settings = choice.settings_controls(st.expander("Settings"))

with main:
    fit, size = choice.fit_of(market, settings)
    picker.status(market)
    choice.headline(fit, size)
    views: dict[str, Callable[[], None]] = {
        "Seasons": lambda: choice.seasons_tab(fit),
        "Products": lambda: choice.products_tab(market, fit),
        "What if I close": lambda: choice.closure_tab(market, fit),
        "Market size": lambda: choice.size_tab(fit, size),
        "Fit quality": lambda: choice.proof_tab(market, settings, fit),
    }
    tabs = st.tabs(list(views), key="choice_view", on_change="rerun", bind="query-params")
    for tab, draw in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                draw()

for note in fit.notes:
    with st.sidebar:
        show.note(note)
