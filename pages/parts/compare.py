"""A second market, cluster, weekday or estimation to draw on the same axes."""

from dataclasses import replace

import streamlit as st

from parts import inputs, pricing
from parts.pricing import Scene
from parts.session import workspace
from rmcore import InputError
from rmcore.desk import estimates
from rmcore.figures.words import day


def choose(scene: Scene) -> dict[str, Scene]:
    """This scene and the chosen other one, by name. Empty if there is nothing to compare with."""
    market, view = scene.market, scene.view
    others = {other.name: other for other in estimates.peers(workspace(), market)}
    earlier = {
        f"Estimation {old.id}, {day(old.made)}": old
        for old in estimates.history(workspace(), market, scene.settings)[1:]
    }
    weekdays = [name for name in scene.coverage.weekdays if name != view.weekday]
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
        return {str(view.weekday): scene, name: replace(scene, view=scene.coverage.on(view, name))}
    if kind == "Earlier estimation":
        steering = replace(scene.steering, model=earlier[name].model)
        return {"Current estimation": scene, name: replace(scene, steering=steering)}
    try:
        steering = pricing.steering_of(others[name], scene.settings)
        steering.require_model()
    except InputError as error:
        raise InputError(f"{name} cannot be compared. {error}") from error
    if steering.doubts(view.point()):
        st.caption("⚠ The other market's estimate is suspicious.")
    coverage = pricing.coverage_of(others[name])
    other = replace(scene, steering=steering, coverage=coverage, view=coverage.fitting(view))
    return {market.name: scene, name: other}
