"""A second market, cluster, weekday or estimation to draw on the same axes."""

from dataclasses import replace

import streamlit as st

from parts import inputs, pricing
from parts.pricing import Viewpoint
from parts.session import workspace
from rmcore import InputError
from rmcore.store import estimates
from rmcore.store.market import peers


def choose(viewpoint: Viewpoint) -> dict[str, Viewpoint]:
    """This viewpoint and the chosen other, by name. Empty with nothing to compare."""
    market, view = viewpoint.market, viewpoint.view
    others = {other.name: other for other in peers(workspace(), market)}
    history = estimates.history(workspace(), market, viewpoint.settings)
    earlier = {old.label: old for old in history[1:]}
    weekdays = [name for name in viewpoint.coverage.weekdays if name != view.weekday]
    options = {
        "Market or cluster": list(others),
        "Weekday": weekdays,
        "Earlier estimation": list(earlier),
    }
    kinds = [kind for kind, names in options.items() if names]
    if not kinds:
        st.info("There is no other market, weekday or estimation to compare with yet.")
        return {}
    row = st.container(horizontal=True, vertical_alignment="bottom")
    kind = inputs.switch(row, "Compare with", {kind: kind for kind in kinds}, "compare")
    name = inputs.select(row, kind, options[kind], "with", width=300)
    if kind == "Weekday":
        return {
            str(view.weekday): viewpoint,
            name: replace(viewpoint, view=viewpoint.coverage.on(view, name)),
        }
    if kind == "Earlier estimation":
        advisor = replace(viewpoint.advisor, model=earlier[name].model)
        return {"Current estimation": viewpoint, name: replace(viewpoint, advisor=advisor)}
    try:
        advisor = pricing.advisor_of(others[name], viewpoint.settings, fitted=True)
        advisor.require_model()
    except InputError as error:
        raise InputError(f"{name} cannot be compared. {error}") from error
    if advisor.doubts(view.point()):
        st.caption("⚠ The other market's estimate is suspicious.")
    coverage = pricing.coverage_of(others[name])
    other = replace(viewpoint, advisor=advisor, coverage=coverage, view=coverage.fitting(view))
    return {market.name: viewpoint, name: other}
